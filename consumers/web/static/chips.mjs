// How groups and nodes are shown in a sentence. A label is {names, given, tags, tag}: two members, the name and the
// tags that a user has given, and what most members have in common. One that is not there now `has_ended`.

import { linkTo, NOTHING_OPEN, pageLink } from "./address.mjs";
import { html } from "./dom.mjs";
import { view } from "./session.mjs";
import { clipped, count, isolated } from "./wording.mjs";

// The two steps spread ids evenly over hue and lightness together, so that few of them look alike.
export const colour = (id) => `oklch(${(0.56 + 0.28 * ((id * 0.5698402910) % 1)).toFixed(3)} 0.16 ${(360 * ((id * 0.7548776662) % 1)).toFixed(1)})`;

export const nameOf = (label) => (label?.given ? isolated(label.given) : label?.names.map((name) => isolated(clipped(name, 40))).join(", ") ?? "");
export const labelText = (id, label) => nameOf(label) || `#${id}`;

// Only the present has evidence.
export const isChance = (community) => Boolean(view.evident) && !view.evident.has(community);

export function chip(id, label, href = pageLink("community", id), recedes = isChance(id) && !label?.has_ended) {
  const dot = html("i", { style: { background: colour(id) } }), title = recedes ? "No more than chance could give" : null;
  return html("a", { class: recedes ? "chip chance" : "chip", href, title, "data-key": id }, dot,
    html("span", { class: "name" }, labelText(id, label)), label && html("small", {}, ` #${id}`));
}

// What follows a chip, where there is room.
export const traits = (label) => [
  label?.tag && html("small", { class: "trait" }, ` ${isolated(clipped(label.tag, 60))}`),
  label?.tags?.map((tag) => [" ", html("a", { class: "tag", title: "All with this tag", href: linkTo({ ...NOTHING_OPEN, view: "table", offset: null, where: `tags == '${tag.replaceAll("'", "''")}'` }) }, tag)]),
];

export const nodeAnchor = ({ id, name, watched }) =>
  html("a", { href: pageLink("node", id), "data-key": id, ...(watched && { class: "watched", title: "Watched" }) }, isolated(name ?? id));

// `rest` leads to the whole list.
export const someOf = (nodes, total, rest) => [
  nodes.map((node, at) => [at ? ", " : "", nodeAnchor(node)]),
  total > nodes.length && [" ", html("a", { class: "action", href: rest }, `and ${count(total - nodes.length)} more`)],
];
