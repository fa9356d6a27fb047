// The graph inside a group: its members, and at the rim its shared members and its strongest ties outward.

import { chosen, pageLink } from "./address.mjs";
import { colour } from "./chips.mjs";
import { svg } from "./dom.mjs";
import { view } from "./session.mjs";
import { stressLayout } from "./stress.mjs";
import { brief, fixed } from "./wording.mjs";

const MOST_MEMBERS = 120;
const RIM_PLACES = 28;
// By a kind's number: the corners of its polygon, none for a disc; how far it is turned; and whether it is a star.
const SHAPES = [[0], [4, 1 / 8], [3, 0], [4, 0], [3, 1 / 2], [10, 0, true], [6, 0], [8, 0, true]];
const layouts = new Map();

// A node's mark has the shape of its kind.
export function mark(node, x, y, r, fill) {
  const [corners, turn, isStar] = SHAPES[view.timeline.kinds.findIndex((kind) => node.startsWith(`${kind}:`))] ?? [0];
  if (!corners) return svg("circle", { class: "mark", cx: fixed(x, 1), cy: fixed(y, 1), r: fixed(r, 1), fill, stroke: fill });
  const points = Array.from({ length: corners }, (_, corner) => {
    const angle = 2 * Math.PI * (turn + corner / corners), reach = r * (isStar && corner % 2 ? 0.6 : 1.35);
    return `${fixed(x + reach * Math.sin(angle), 1)},${fixed(y - reach * Math.cos(angle), 1)}`;
  });
  return svg("polygon", { class: "mark", points: points.join(" "), fill, stroke: fill });
}

// An alert may list more members than can be drawn. Those with the most links stay.
function trimmed({ nodes, links }) {
  const degrees = nodes.map(() => 0);
  for (const [a, b] of links) for (const end of [a, b]) degrees[end]++;
  const [members, others] = [true, false].map((isMember) => [...nodes.keys()].filter((at) => (nodes[at].role === "member") === isMember));
  const kept = [...members.sort((a, b) => degrees[b] - degrees[a]).slice(0, MOST_MEMBERS), ...others];
  const places = new Map(kept.map((old, at) => [old, at]));
  return {
    nodes: kept.map((at) => ({ ...nodes[at], degree: degrees[at] })),
    links: links.filter(([a, b]) => places.has(a) && places.has(b)).map(([a, b, weight]) => [places.get(a), places.get(b), weight]),
  };
}

// Each outsider takes the free place on the rim that is nearest to its partners.
function pointsOf(nodes, links) {
  const inside = nodes.filter(({ role }) => role === "member").length, reach = inside < nodes.length ? 0.74 : 0.88;
  const points = stressLayout(inside, links.filter(([a, b]) => a < inside && b < inside)).map(([x, y]) => [reach * x, reach * y]);
  const rim = Array.from({ length: RIM_PLACES }, (_, at) => [Math.cos, Math.sin].map((part) => part((2 * Math.PI * at) / RIM_PLACES)));
  for (let other = inside; other < nodes.length; other++) {
    const partners = links.filter(([, b]) => b === other).map(([a]) => points[a]);
    const distance = ([x, y]) => partners.reduce((sum, [px, py]) => sum + Math.hypot(x - px, y - py), 0);
    points.push(rim.sort((a, b) => distance(a) - distance(b)).shift());
  }
  return points;
}

// Gives the shapes within the ellipse {x, y, rx, ry}, the nodes with their places, the best linked first, and labels
// for the links' weights.
export function graphShapes(graph, { x, y, rx, ry }, home, unsure = new Set()) {
  const { nodes, links } = trimmed(graph), key = `${nodes.map(({ role }) => role[0]).join("")} ${links.map(([a, b]) => `${a}-${b}`)}`;
  if (layouts.size > 200) layouts.clear();
  if (!layouts.has(key)) layouts.set(key, pointsOf(nodes, links));
  const most = Math.max(1, ...nodes.map(({ degree }) => degree)), largest = Math.min(9, Math.max(4, ry / Math.sqrt(nodes.length) / 2.5));
  const dots = nodes.map((node, at) => {
    const [across, down] = layouts.get(key)[at];
    return { ...node, x: x + rx * across, y: y + ry * down, r: largest * (0.45 + 0.55 * Math.sqrt(node.degree / most)) };
  });
  const faintness = Math.min(1, Math.sqrt(120 / links.length)), weighed = links.filter(([, , weight]) => weight !== null);
  const heaviest = Math.max(...weighed.map(([, , weight]) => weight)), thickness = (weight) => Math.sqrt(weight / heaviest) || 0.5;
  const lines = links.map(([a, b, weight]) => svg("line", {
    class: `link ${dots[b].role}`, x1: fixed(dots[a].x, 1), y1: fixed(dots[a].y, 1), x2: fixed(dots[b].x, 1), y2: fixed(dots[b].y, 1),
    "stroke-width": fixed(0.6 + 2.4 * faintness * thickness(weight)), "stroke-opacity": fixed(faintness * (0.35 + 0.4 * thickness(weight))),
  }, weight !== null && svg("title", {}, `${dots[a].name ?? dots[a].id} – ${dots[b].name ?? dots[b].id}: weight ${brief(weight)}`)));
  const anchors = dots.map(({ id, name, role, watched, home: own, ...dot }) => svg("a", {
    class: ["node", role, watched && "watched", unsure.has(id) && "unsure"].filter(Boolean).join(" "), href: pageLink("node", id), "data-key": id, tabindex: -1,
  }, mark(id, dot.x, dot.y, dot.r * (id === chosen("node") ? 1.6 : 1), colour(own ?? home)), svg("title", {}, name ?? id)));
  const weights = weighed.map(([a, b, weight]) => ({ x: (dots[a].x + dots[b].x) / 2, y: (dots[a].y + dots[b].y) / 2, lines: [brief(weight)], look: "weight" }));
  return { shapes: [lines, anchors], dots, weights };
}
