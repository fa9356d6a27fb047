// The graph inside a group: its members, and at the rim its shared members and its strongest ties outward.

import { stressLayout } from "./stress.mjs";

const MOST_MEMBERS = 120;
const RIM_PLACES = 28;
const layouts = new Map();

// An alert may list more members than can be drawn. Those with the most links stay.
function trimmed({ nodes, links }) {
  const degrees = nodes.map(() => 0);
  for (const [a, b] of links) for (const end of [a, b]) degrees[end]++;
  const [members, others] = [true, false].map((isMember) => [...nodes.keys()].filter((at) => (nodes[at].role === "member") === isMember));
  const kept = [...members.sort((a, b) => degrees[b] - degrees[a]).slice(0, MOST_MEMBERS), ...others];
  const places = new Map(kept.map((old, at) => [old, at]));
  return {
    nodes: kept.map((at) => ({ ...nodes[at], degree: degrees[at] })),
    links: links.filter(([a, b]) => places.has(a) && places.has(b)).map(([a, b, share = 1]) => [places.get(a), places.get(b), share]),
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

// Gives the shapes within the ellipse {x, y, rx, ry}, and the nodes with their places, the best linked first.
export function graphShapes(graph, { x, y, rx, ry }, home) {
  const { nodes, links } = trimmed(graph), key = `${nodes.map(({ role }) => role[0]).join("")} ${links.map(([a, b]) => `${a}-${b}`)}`;
  if (layouts.size > 200) layouts.clear();
  if (!layouts.has(key)) layouts.set(key, pointsOf(nodes, links));
  const most = Math.max(1, ...nodes.map(({ degree }) => degree)), largest = Math.min(9, Math.max(4, ry / Math.sqrt(nodes.length) / 2.5));
  const dots = nodes.map((node, at) => {
    const [across, down] = layouts.get(key)[at];
    return { ...node, x: x + rx * across, y: y + ry * down, r: largest * (0.45 + 0.55 * Math.sqrt(node.degree / most)) };
  });
  const faintness = Math.min(1, Math.sqrt(120 / links.length));
  const lines = links.map(([a, b, share]) => svg("line", {
    class: `link ${dots[b].role}`, x1: fixed(dots[a].x, 1), y1: fixed(dots[a].y, 1), x2: fixed(dots[b].x, 1), y2: fixed(dots[b].y, 1),
    "stroke-width": fixed(0.6 + 1.2 * Math.sqrt(share)), "stroke-opacity": fixed(faintness * (0.35 + 0.4 * Math.sqrt(share))),
  }));
  const anchors = dots.map((dot) => svg("a", { class: `node ${dot.role}${dot.watched ? " watched" : ""}`, href: nodeLink(dot.id) },
    svg("circle", { cx: fixed(dot.x, 1), cy: fixed(dot.y, 1), r: fixed(dot.r * (dot.id === chosen("node") ? 1.6 : 1), 1), fill: colour(dot.home ?? home) }),
    svg("title", {}, dot.name ?? dot.id)));
  return { shapes: [lines, anchors], dots };
}
