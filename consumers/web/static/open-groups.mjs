// On the map, a group of the finest level opens once it is large on the screen, and shows its graph.

import { atlas, CIRCLE, COMMUNITY, frameSize, NODE, openingRadius } from "./atlas.mjs";
import { $, show } from "./dom.mjs";
import { graphShapes } from "./graph.mjs";
import { session, timeShown } from "./session.mjs";

const MOST_ASKED = 12;
// By level and id: the graph, or null if there is none. One that is stale is shown until its successor has come.
const known = new Map();
let [stale, asking] = [new Set(), null];

export function forgetOpenGroups() {
  if (known.size > 100) known.clear();
  stale = new Set(known.keys());
}

async function fetchGraphs(level, ids) {
  const found = await session.source("graphs", { level, ids });
  for (const id of ids) {
    known.set(`${level} ${id}`, found[id] ?? null);
    stale.delete(`${level} ${id}`);
  }
  atlas.redraw();
}

// Takes the discs on the screen, and gives those that are to be labelled: in place of an open one, its nodes.
export function drawOpenGroups(discs) {
  const [width, height] = frameSize(), [finest, level] = atlas.hasLevels ? [CIRCLE, "circle"] : [COMMUNITY, "community"];
  const isInSight = ({ x, y, r }) => x + r > 0 && x - r < width && y + r > 0 && y - r < height;
  const open = timeShown() === null ? discs.filter((disc) => disc.level === finest && disc.r >= openingRadius() && isInSight(disc)) : [];
  const drawn = new Map(open.filter(({ id }) => known.get(`${level} ${id}`))
    .map((disc) => [disc, graphShapes(known.get(`${level} ${disc.id}`), { ...disc, rx: disc.r, ry: disc.r })]));
  show($("open-groups"), [...drawn.values()].map(({ shapes }) => shapes));
  const ids = open.map(({ id }) => id).filter((id) => !known.has(`${level} ${id}`) || stale.has(`${level} ${id}`));
  clearTimeout(asking);
  if (ids.length) asking = setTimeout(() => fetchGraphs(level, ids.slice(0, MOST_ASKED)).catch(() => {}), 60);
  return discs.flatMap((disc) => drawn.get(disc)?.dots.map((dot) => ({ ...dot, level: NODE })) ?? disc);
}
