// Places discs so that linked ones lie close and none overlap. No chance is involved.

import { svg, textLines } from "./dom.mjs";
import { isolated } from "./wording.mjs";

// A disc is {x, y, r, settled}, and a link {a, b, strength}. Settled discs move only when pushed aside.
export function arrange(discs, links, width, height, gap) {
  const isFresh = discs.some((disc) => !disc.settled);
  const area = Math.sqrt((width * height) / discs.length);
  discs.forEach((disc, index) => {
    if (disc.settled) return;
    const angle = 2.39996 * index, reach = 0.45 * Math.sqrt((index + 0.5) / discs.length);
    disc.x = width * (0.5 + reach * Math.cos(angle));
    disc.y = height * (0.5 + reach * Math.sin(angle));
  });
  if (discs.some((disc) => disc.settled)) {
    const placed = discs.filter((disc) => disc.settled);
    for (const disc of discs.filter((each) => !each.settled)) placed.push(findRoom(disc, placed, links, width, height, gap));
  } else if (isFresh) {
    for (let step = 0; step < 260; step++) {
      const heat = 1 - step / 260;
      attract(links, gap, heat);
      spread(discs, area, width, height, heat);
      separate(discs, width, height, gap * (1 - heat));
    }
  }
  for (let step = 0; step < 40 && separate(discs, width, height, isFresh ? 0.6 * gap : 2); step++);
}

// The free spot nearest to the disc's strongest link; failing that, the least crowded one.
function findRoom(disc, placed, links, width, height, gap) {
  const own = links.filter((link) => (link.a === disc && link.b.settled) || (link.b === disc && link.a.settled));
  const strongest = own.sort((one, other) => other.strength - one.strength)[0];
  const anchor = strongest ? (strongest.a === disc ? strongest.b : strongest.a) : { x: width / 2, y: height / 2 };
  let best = -Infinity;
  for (let x = disc.r + 4; x < width - disc.r; x += 14) {
    for (let y = disc.r + 4; y < height - disc.r; y += 14) {
      const room = Math.min(gap, ...placed.map((other) => Math.hypot(other.x - x, other.y - y) - other.r - disc.r));
      const score = 40 * room - Math.hypot(anchor.x - x, anchor.y - y);
      if (score > best) [best, disc.x, disc.y] = [score, x, y];
    }
  }
  return disc;
}

function attract(links, gap, heat) {
  for (const { a, b, strength } of links) {
    const distance = Math.hypot(b.x - a.x, b.y - a.y) || 1;
    pushApart(a, b, -0.12 * heat * strength * Math.max(0, distance - a.r - b.r - gap), distance);
  }
}

function spread(discs, area, width, height, heat) {
  discs.forEach((a, index) => {
    for (const b of discs.slice(index + 1)) {
      const distance = Math.hypot(b.x - a.x, b.y - a.y) || 1;
      pushApart(a, b, heat * Math.min(12, (0.05 * area * area) / distance), distance);
    }
    // Gravity is weaker along the longer side, so that the discs fill the frame.
    a.x += (0.14 * heat * (width / 2 - a.x) * height) / (width + height);
    a.y += (0.14 * heat * (height / 2 - a.y) * width) / (width + height);
  });
}

function separate(discs, width, height, gap) {
  let moved = false;
  discs.forEach((a, index) => {
    for (const b of discs.slice(index + 1)) {
      const distance = Math.hypot(b.x - a.x, b.y - a.y);
      if (distance >= a.r + b.r + gap - 0.5) continue;
      if (distance === 0) b.x += 1;
      pushApart(a, b, a.r + b.r + gap - distance, distance || 1);
      moved = true;
    }
  });
  for (const disc of discs) {
    const margin = disc.r + 6;
    disc.x = Math.max(margin + 24, Math.min(width - margin - 24, disc.x));
    disc.y = Math.max(margin, Math.min(height - margin, disc.y));
  }
  return moved;
}

// The smaller disc gives way more.
function pushApart(a, b, amount, distance) {
  const [dx, dy] = [((b.x - a.x) * amount) / distance, ((b.y - a.y) * amount) / distance];
  const share = b.r / (a.r + b.r);
  [a.x, a.y, b.x, b.y] = [a.x - dx * share, a.y - dy * share, b.x + dx * (1 - share), b.y + dy * (1 - share)];
}

// Thousands of small discs go into the gaps: each where it was, or else on the first free spot of an even scatter.
export function scatter(discs, placed, width, height) {
  const cell = 12, grid = new Map();
  const cellsOf = ({ x, y, r }) => {
    const cells = [];
    for (let i = Math.floor((x - r - 1) / cell); i <= (x + r + 1) / cell; i++) {
      for (let j = Math.floor((y - r - 1) / cell); j <= (y + r + 1) / cell; j++) cells.push(4096 * i + j);
    }
    return cells;
  };
  const occupy = (disc) => {
    for (const key of cellsOf(disc)) grid.get(key)?.push(disc) ?? grid.set(key, [disc]);
  };
  const isFree = (a) => cellsOf(a).every((key) => (grid.get(key) ?? []).every((b) => Math.hypot(a.x - b.x, a.y - b.y) > a.r + b.r + 0.8));
  placed.forEach(occupy);
  const homeless = discs.filter((disc) => !(disc.settled && isFree(disc)) || void occupy(disc));
  let spot = 0;
  for (const disc of homeless) {
    for (let tries = 0; tries < 300 && (!tries || !isFree(disc)); tries++, spot++) {
      disc.x = disc.r + 4 + ((spot * 0.7548776662) % 1) * (width - 2 * disc.r - 8);
      disc.y = disc.r + 4 + ((spot * 0.569840291) % 1) * (height - 2 * disc.r - 8);
    }
    occupy(disc);
  }
}

// Labels in order of importance, less those that would cover an earlier one. A label is {x, y, lines, look}.
export function labelsThatFit(labels, width) {
  const taken = [];
  return labels.flatMap(({ x: middle, y, lines, look = "" }) => {
    const across = 3.6 * Math.max(...lines.map((line) => line.length)) + 2, down = 6.5 * lines.length;
    const x = Math.round(Math.max(across, Math.min(width - across, middle)));
    if (taken.some((b) => Math.abs(b.x - x) < b.across + across && Math.abs(b.y - y) < b.down + down)) return [];
    taken.push({ x, y, across, down });
    return svg("text", { class: `label ${look}` }, textLines(lines.map(isolated), x, Math.round(y)));
  });
}
