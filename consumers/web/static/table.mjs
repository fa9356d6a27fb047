// The table of all groups at one level, with its filter.

import { FilterMistake, PROFILE_COLUMNS, parseFilter } from "./filter.mjs";
import { PROFILE_TITLES, profileValue } from "./group-pages.mjs";

const PAGE_ROWS = 50;
const byName = new Intl.Collator("en", { numeric: true }).compare;
let whereShown = null;

// A report's answer, from rows of values. dashboard/table.py gives the service's.
export function savedTablePage(values, labelOf, { where, sort, reverse, offset, limit }) {
  let test;
  try {
    test = where?.trim() ? parseFilter(where) : () => true;
  } catch (error) {
    if (error instanceof FilterMistake) return { mistake: error.message };
    throw error;
  }
  const rows = values.map((row) => Object.fromEntries(PROFILE_COLUMNS.map((column, at) => [column, row[at] ?? null])))
    .filter(test).map((row) => ({ ...row, label: labelOf(row.community) }));
  const order = {
    id: (a, b) => a.community - b.community,
    name: (a, b) => byName(a.label.names[0], b.label.names[0]) || b.size - a.size,
    share: (a, b) => (b.label.share ?? 0) - (a.label.share ?? 0) || b.size - a.size,
  }[sort] ?? ((a, b) => b[sort] - a[sort]);
  rows.sort((a, b) => (a[sort] === null) - (b[sort] === null) || (reverse ? -1 : 1) * order(a, b) || a.community - b.community);
  const first = offset < rows.length ? offset : 0;
  return { total: rows.length, offset: first, rows: rows.slice(first, first + limit) };
}

function drawRows({ total, offset, rows, has_attributes }, { level, sort, reverse, columns }) {
  const title = (key, text) => html("a", { href: linkTo({ sort: key, reverse: key === sort && !reverse ? 1 : null, offset: null }) },
    text, key === sort && (["name", "id"].includes(key) === reverse ? " ↓" : " ↑"));
  const step = (text, to) => (to > -PAGE_ROWS && to < total ? html("a", { href: linkTo({ offset: Math.max(0, to) }) }, text) : html("span", { class: "faint" }, text));
  const titles = [title("name", level[0].toUpperCase() + level.slice(1)), has_attributes && title("share", "In common"), title("id", "Id")];
  const cells = ({ community: id, label, ...profile }) => [
    chip(id, label, linkTo({ ...NOTHING_OPEN, [level]: id })), has_attributes && (label?.share ? `${count(100 * label.share)}%` : "–"), String(id),
    ...columns.map((column) => profileValue(column, profile[column])),
  ];
  return [
    table([...titles, ...columns.map((column) => title(column, PROFILE_TITLES[column]))].filter(Boolean), rows.map((row) => cells(row).filter(Boolean))),
    html("p", { class: "pager" }, step("Previous", offset - PAGE_ROWS),
      html("small", {}, `${count(offset + 1)} to ${count(offset + rows.length)} of ${count(total)}`), step("Next", offset + PAGE_ROWS)),
  ];
}

export function refreshTable() {
  const at = timeShown(), where = chosen("where") ?? "", hasLevels = at === null && view.status.settings.levels;
  const level = hasLevels && ["circle", "region"].includes(chosen("level")) ? chosen("level") : "community";
  const columns = at === null ? Object.keys(PROFILE_TITLES) : ["size"], reverse = chosen("reverse") !== null;
  const sort = ["name", "id", "share", ...columns].includes(chosen("sort")) ? chosen("sort") : "size";
  Object.assign($("level"), { hidden: !hasLevels, value: level });
  if (whereShown !== where) $("where").value = where;
  whereShown = where;
  const asking = session.source.table({ at, level, where, sort, reverse, offset: chosenNumber("offset") ?? 0, limit: PAGE_ROWS });
  const none = !where ? "There are no communities at this time." : at === null ? "No group passes this filter." : "No group passes. The past has only size and community.";
  return answered("table", asking, (page) => {
    Object.assign($("mistake"), { hidden: !page.mistake, textContent: page.mistake ?? "" });
    show($("ranking"), page.total > 0 && drawRows(page, { level, sort, reverse, columns }));
    sayIfEmpty($("ranking"), page.total === 0 && none);
  }, (message) => [show($("ranking")), sayIfEmpty($("ranking"), message)]);
}

export function listenToTable() {
  $("level").addEventListener("change", () => location.assign(linkTo({ level: $("level").value, offset: null })));
  $("question").addEventListener("submit", (event) => {
    event.preventDefault();
    location.assign(linkTo({ where: $("where").value.trim() || null, offset: null }));
  });
}
