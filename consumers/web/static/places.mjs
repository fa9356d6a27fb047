// Where the discs lie on the map. A time that is shown again in a tab has the same places, also after a reload.

import { stored } from "./address.mjs";
import { arrange, scatter } from "./layout.mjs";
import { session, timeShown, view } from "./session.mjs";

export const ARRANGED = 90;
const MOST_TIMES = 400;
// Places are shares of the frame. `known` has each group's last one, and `shown` all of them by what was drawn.
const memories = new Map();

function memoryOf(key) {
  if (!memories.has(key)) memories.set(key, { known: {}, shown: {}, ...stored("sessionStorage", key), scattered: new Map() });
  return memories.get(key);
}

function digest(text) {
  let sum = 0;
  for (let at = 0; at < text.length; at++) sum = (Math.imul(sum, 31) + text.charCodeAt(at)) | 0;
  return sum;
}

// Gives each of the discs, which come largest first, its x and y.
export function place(discs, ties, width, height, level) {
  const key = `${level} ${location.pathname} ${session.graph} ${view.status.state_id}`, { known, shown, scattered } = memoryOf(key);
  const picture = `at ${timeShown()} ${digest(`${width} ${height} ${discs.map(({ id, size }) => [id, size])}`)}`;
  const [large, small] = [discs.slice(0, ARRANGED), discs.slice(ARRANGED)], former = { ...known, ...shown[picture], ...scattered.get(picture) };
  const shares = (some) => Object.fromEntries(some.map(({ id, x, y }) => [id, [x / width, y / height]]));
  for (const disc of discs) {
    const [x, y] = former[disc.id] ?? [];
    Object.assign(disc, { x: x * width, y: y * height, settled: Number.isFinite(x) });
  }
  if (!shown[picture]) {
    // When most of the map is new, as early in a replay, a fresh layout reads better than a patched one.
    if (3 * large.filter((disc) => disc.settled).length < large.length) for (const disc of discs) disc.settled = false;
    if (large.length) arrange(large, ties, width, height, large.length > 40 ? 14 : 30);
  }
  if (!scattered.has(picture)) scatter(small, large, width, height);
  // A live stream makes a new picture of the present every few seconds, and only the last comes again.
  const pictures = Object.keys(shown), isGone = (each, rank) => each.startsWith("at null") ? timeShown() === null : rank < pictures.length - MOST_TIMES;
  for (const gone of pictures.filter(isGone)) {
    delete shown[gone];
    scattered.delete(gone);
  }
  shown[picture] = shares(large);
  scattered.set(picture, shares(small));
  if (Object.keys(known).length > 20 * discs.length + 1000) for (const id of Object.keys(known)) delete known[id];
  stored("sessionStorage", key, { known: Object.assign(known, shares(discs)), shown });
}
