// Finding a node by its id, name or attributes, with the mouse or the arrow keys.

import { pageLink } from "./address.mjs";
import { $, html, show } from "./dom.mjs";
import { answered, session, timeShown } from "./session.mjs";
import { count, isolated } from "./wording.mjs";

const FOUND_ROWS = 8;
let [searched, rowCount] = ["", FOUND_ROWS];

export function openResults(isOpen) {
  $("found").hidden = !isOpen;
  $("search").setAttribute("aria-expanded", isOpen);
}

function searchNodes() {
  const text = $("search").value.trim();
  const draw = ({ total, nodes }, none) => {
    searched = text;
    openResults(text !== "");
    const entries = nodes.map(({ id, name, attributes, is_present }, at) =>
      html("a", { href: pageLink("node", id), id: `found-${at}`, role: "option", tabindex: -1 }, isolated(name ?? id),
        html("small", {}, [name && id, ...Object.values(attributes), !is_present && "in no community at this time"].filter(Boolean).join(" · "))));
    if (total > nodes.length) entries.push(html("a", { id: "found-more", class: "action", role: "option", tabindex: -1 }, `Show more (${count(nodes.length)} of ${count(total)})`));
    show($("found"), (entries.length ? entries : [html("small", {}, none)]).map((entry) => html("li", { role: "none" }, entry)));
  };
  const asking = text ? session.source("search", { q: text, at: timeShown(), limit: rowCount }) : Promise.resolve({ nodes: [] });
  return answered("search", asking, (found) => draw(found, "No such node"), (message) => draw({ nodes: [] }, message));
}

export function listenToSearch() {
  let typing;
  $("search").addEventListener("input", () => {
    clearTimeout(typing);
    [typing, rowCount] = [setTimeout(searchNodes, 150), FOUND_ROWS];
  });
  $("search").addEventListener("keydown", async (event) => {
    const step = { ArrowDown: 1, ArrowUp: -1, Enter: 0 }[event.key];
    if (step === undefined) return;
    event.preventDefault();
    clearTimeout(typing);
    if ($("found").hidden || searched !== $("search").value.trim()) await searchNodes();
    const options = [...$("found").querySelectorAll("a")], at = options.findIndex((option) => option.ariaSelected === "true");
    const next = options.at(at < 0 ? Math.min(step, 0) : (at + step) % options.length);
    if (!step) return next?.click();
    for (const option of options) option.ariaSelected = option === next;
    $("search").setAttribute("aria-activedescendant", next?.id ?? "");
    next?.scrollIntoView({ block: "nearest" });
  });
  $("found").addEventListener("mousedown", (event) => event.preventDefault()); // so the focus stays in the field
  addEventListener("click", ({ target }) => {
    if (target.id !== "found-more") return target !== $("search") && openResults(false);
    rowCount *= 4;
    return searchNodes();
  });
}
