// A report's table of groups. dashboard/table.py gives the service's.

import { FilterMistake, parseFilter, TEXT_COLUMNS } from "./filter.mjs";
import { Refusal } from "./refusal.mjs";
import { compared, orderOf } from "./texts.mjs";

const OF_THE_PAST = ["community", "size"];
const ORDERS_OF_LABELS = { name: (label) => orderOf(label.given ?? label.names.join(", ")), share: (label) => -(label.share ?? 0) };

function sorted(rows, sort, reverse) {
  const byId = (a, b) => a.community - b.community;
  if (Object.hasOwn(ORDERS_OF_LABELS, sort)) {
    const keys = new Map(rows.map((row) => [row, ORDERS_OF_LABELS[sort](row.label)]));
    rows.sort((a, b) => compared(keys.get(a), keys.get(b)) || b.size - a.size || byId(a, b));
    return reverse ? rows.reverse() : rows;
  }
  const sign = reverse === (sort === "community") ? -1 : 1;
  return rows.sort((a, b) => (a[sort] === null) - (b[sort] === null) || sign * (a[sort] - b[sort]) || byId(a, b));
}

export function savedTable(report, standing, { at = null, level: wanted = "community", where, sort: order, reverse = false, offset = 0, limit }) {
  const [level, columns] = at === null ? [wanted, report.columns] : ["community", OF_THE_PAST], own = report.levels[level];
  if (!own) throw new Refusal("No levels are kept.");
  const sort = [...columns, ...Object.keys(ORDERS_OF_LABELS)].includes(order) ? order : "size";
  const answer = { at, level, sort, columns, has_attributes: report.has_attributes };
  let filter = { test: () => true, names: [] };
  try {
    if (where?.trim()) filter = parseFilter(where, report.columns);
  } catch (error) {
    if (error instanceof FilterMistake) return { ...answer, mistake: error.message };
    throw error;
  }
  const known = [...columns, ...TEXT_COLUMNS], unknown = filter.names.find((name) => !known.includes(name));
  if (unknown) return { ...answer, mistake: `the past has no ${unknown}, only ${known.join(", ")}` };
  const rows = (at === null ? own.profiles : standing.ranked)
    .map((values) => ({ ...Object.fromEntries(columns.map((column, place) => [column, values[place]])), label: own.labels?.[values[0]] ?? standing.label(values[0]) }))
    .filter((row) => filter.test({ ...row, name: row.label.given ?? null, tags: row.label.tags ?? [] }));
  const first = offset < rows.length ? offset : 0;
  return { ...answer, total: rows.length, offset: first, rows: sorted(rows, sort, reverse).slice(first, first + (limit ?? Infinity)) };
}
