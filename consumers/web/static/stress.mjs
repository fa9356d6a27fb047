// Places nodes so that their distances follow the number of links between them: a ring comes out as a ring, and a
// star as a star. It is the descent of Zheng, Pawar and Goodman (2019), in a fixed order.

const ROUNDS = 30;
const GOLDEN_ANGLE = 2.39996;

// For each pair: both places, and the steps between them. Parts that are not linked lie a little further apart,
// and so do nodes with many links, or a dense core would be a blot.
function pairsWithDistances(count, links) {
  const neighbours = Array.from({ length: count }, () => []), pairs = [];
  for (const [a, b] of links) {
    neighbours[a].push(b);
    neighbours[b].push(a);
  }
  for (let start = 0; start < count; start++) {
    const steps = new Map([[start, 0]]);
    for (const [node, step] of steps) for (const next of neighbours[node]) if (!steps.has(next)) steps.set(next, step + 1);
    for (let other = 0; other < start; other++) pairs.push([start, other, steps.get(other)]);
  }
  const longest = pairs.reduce((most, [, , steps]) => Math.max(most, steps ?? 0), 1);
  const room = (a, b) => Math.sqrt(Math.max(Math.min(neighbours[a].length, neighbours[b].length) - 2, 0));
  return [pairs.map(([a, b, steps]) => [a, b, (steps ?? longest + 1) + room(a, b)]), longest + Math.sqrt(count)];
}

// Gives [x, y] for each node, around the origin, with the farthest at a distance of 1.
export function stressLayout(count, links) {
  const [pairs, longest] = pairsWithDistances(count, links);
  const points = Array.from({ length: count }, (_, at) => [Math.cos, Math.sin].map((part) => part(GOLDEN_ANGLE * at) * Math.sqrt(at / count)));
  let lot = 1;
  for (let round = 0; round < ROUNDS; round++) {
    const stride = longest ** 3 * (0.01 / longest ** 3) ** (round / (ROUNDS - 1));
    for (let left = pairs.length; left > 0; left--) {
      lot = (lot * 48271) % 2147483647;
      const drawn = pairs[lot % left], [one, other] = [points[drawn[0]], points[drawn[1]]];
      [pairs[lot % left], pairs[left - 1]] = [pairs[left - 1], drawn];
      const [dx, dy] = [one[0] - other[0], one[1] - other[1]], distance = Math.hypot(dx, dy) || 1;
      const shift = (Math.min(stride / drawn[2] ** 3, 1) * (distance - drawn[2])) / distance / 2;
      [one[0], one[1], other[0], other[1]] = [one[0] - shift * dx, one[1] - shift * dy, other[0] + shift * dx, other[1] + shift * dy];
    }
  }
  const middle = [0, 1].map((axis) => (Math.min(...points.map((point) => point[axis])) + Math.max(...points.map((point) => point[axis]))) / 2);
  const reach = Math.max(...points.map(([x, y]) => Math.hypot(x - middle[0], y - middle[1]))) || 1;
  return points.map(([x, y]) => [(x - middle[0]) / reach, (y - middle[1]) / reach]);
}
