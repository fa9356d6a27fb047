// Packs discs into one. No chance is involved.

const PACKING_GAP = 1.06;
const DIRECTIONS = Array.from({ length: 14 }, (_, step) => [Math.cos((step * Math.PI) / 7), Math.sin((step * Math.PI) / 7)]);

// `items` have an id and a size, and come largest first. Each gets x, y and r within a disc of radius 1, as near as it
// can to its place in `former`, or else to the middle.
export function pack(items, former = []) {
  const before = new Map(former.map((disc) => [disc.id, disc.raw])), placed = [];
  let rim = [];
  for (const item of items) {
    const r = Math.sqrt(item.size), middle = centreOfMass(placed), aim = before.get(item.id) ?? middle;
    const isFree = ({ x, y }) => placed.every((other) => (other.x - x) ** 2 + (other.y - y) ** 2 >= (other.r + r) ** 2);
    const spots = rim.map((other) => DIRECTIONS
      .map(([dx, dy]) => ({ x: other.x + dx * PACKING_GAP * (other.r + r), y: other.y + dy * PACKING_GAP * (other.r + r) })).filter(isFree));
    // Only discs with room beside them are tried again, which keeps hundreds quick.
    if (placed.length > 40) rim = rim.filter((_, at) => spots[at].length);
    const cost = ({ x, y }) => Math.hypot(x - aim.x, y - aim.y) + 0.6 * Math.hypot(x - middle.x, y - middle.y);
    const best = spots.flat().reduce((one, other) => (cost(other) < cost(one) ? other : one), spots.flat()[0] ?? aim);
    placed.push({ x: best.x, y: best.y, r });
    rim.push(placed.at(-1));
  }
  const around = enclosing(placed), scale = (items.length > 1 ? 0.95 : 0.86) / around.r;
  return placed.map((raw, at) => ({ ...items[at], raw, x: (raw.x - around.x) * scale, y: (raw.y - around.y) * scale, r: raw.r * scale }));
}

function centreOfMass(discs) {
  const mass = discs.reduce((sum, { r }) => sum + r * r, 0) || 1;
  const mean = (axis) => discs.reduce((sum, disc) => sum + disc[axis] * disc.r * disc.r, 0) / mass;
  return { x: mean("x"), y: mean("y") };
}

// Nearly the smallest disc around them: its middle creeps toward whichever sticks out most.
function enclosing(discs) {
  const middle = centreOfMass(discs), reach = (disc) => Math.hypot(disc.x - middle.x, disc.y - middle.y) + disc.r;
  const farthest = () => discs.reduce((one, other) => (reach(other) > reach(one) ? other : one));
  for (let step = 2; step < 100 && discs.length > 1; step++) {
    const disc = farthest(), stride = reach(disc) / (reach(disc) - disc.r || 1) / step;
    Object.assign(middle, { x: middle.x + (disc.x - middle.x) * stride, y: middle.y + (disc.y - middle.y) * stride });
  }
  return { ...middle, r: discs.length ? reach(farthest()) : 1 };
}
