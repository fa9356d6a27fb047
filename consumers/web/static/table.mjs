// The table of all groups at one level, with its filter. A column's title is its name in a filter.

import { chosen, chosenNumber, linkTo, pageLink } from "./address.mjs";
import { chip, traits } from "./chips.mjs";
import { $, html, sayIfEmpty, show, table } from "./dom.mjs";
import { answered, session, timeShown, view } from "./session.mjs";
import { capitalised, count, isolated, profileValue } from "./wording.mjs";

const PAGE_ROWS = 50;
let [whereShown, pageShown] = [null, null];

function question() {
  const level = view.status.settings.levels && ["circle", "region"].includes(chosen("level")) ? chosen("level") : "community";
  return { at: timeShown(), level, where: chosen("where") ?? "", sort: chosen("sort") ?? "size", reverse: chosen("reverse") !== null };
}

function drawRows({ total, offset, rows, has_attributes, level, sort, columns: all }, reverse) {
  const rank = (column) => (["community", "parent"].includes(column) ? 2 : /^(size|tightness|evidence|busiest)/.test(column) ? 0 : 1);
  const columns = all.filter((column) => column !== "parent" || (view.status.settings.levels && level !== "region")).sort((a, b) => rank(a) - rank(b));
  const title = (key, text = capitalised(key)) => html("a", { href: linkTo({ sort: key, reverse: key === sort && !reverse ? 1 : null, offset: null }) },
    text, key === sort && (["name", "community"].includes(key) === reverse ? " ↓" : " ↑"));
  const step = (text, to) => html("a", { "data-key": text, tabindex: 0, href: to > -PAGE_ROWS && to < total ? linkTo({ offset: Math.max(0, to) }) : null }, text);
  const cells = (row) => [
    row.community, [chip(row.community, row.label, pageLink(level, row.community), row.evidence <= 1), traits({ tags: row.label?.tags })],
    ...(has_attributes ? [html("small", {}, isolated(row.label?.tag ?? "–"))] : []), ...columns.map((column) => profileValue(column, row[column])),
  ];
  return [
    table([title("name"), ...(has_attributes ? [title("share", "In common")] : []), ...columns.map((column) => title(column))], rows.map(cells)),
    html("p", { class: "pager" }, step("Previous", offset - PAGE_ROWS),
      html("small", {}, `${count(offset + 1)} to ${count(offset + rows.length)} of ${count(total)}`), step("Next", offset + PAGE_ROWS)),
  ];
}

export function refreshTable() {
  const asked = question(), { at, where, level, reverse } = asked;
  Object.assign($("level"), { hidden: at !== null || !view.status.settings.levels, value: level });
  if (whereShown !== where) $("where").value = where;
  whereShown = where;
  const draw = (page) => {
    Object.assign($("mistake"), { hidden: !page.mistake, textContent: page.mistake ? `${capitalised(page.mistake)}.` : "" });
    show($("ranking"), page.total > 0 && drawRows(page, reverse));
    const subject = JSON.stringify([where, level, asked.sort, reverse, page.offset]);
    if (subject !== pageShown) $("table-view").scrollTop = 0;
    pageShown = subject;
    sayIfEmpty($("ranking"), page.total === 0 && (where ? "No group passes this filter." : "There are no communities at this time."));
    $("map-note").textContent = page.level === level ? (page.at === null ? "pale groups are no more than chance could give" : "") : "the past has only communities";
  };
  return answered("table", session.source("table", { ...asked, offset: chosenNumber("offset") ?? 0, limit: PAGE_ROWS }), draw,
    (message) => [show($("ranking")), sayIfEmpty($("ranking"), message)]);
}

export function listenToTable() {
  $("level").addEventListener("change", () => location.assign(linkTo({ level: $("level").value, offset: null })));
  $("question").addEventListener("submit", (event) => {
    event.preventDefault();
    location.assign(linkTo({ where: $("where").value.trim() || null, offset: null }));
  });
}
