// Places discs so that linked ones lie close and none overlap. No chance is involved.

// A disc is {x, y, r, settled}, and a link {a, b, strength}. Settled discs move only when pushed aside.
function arrange(discs, links, width, height, gap) {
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

// Labels in order of importance, less those that would cover an earlier one. A label is {x, y, lines}.
function labelsThatFit(labels) {
  const taken = [];
  return labels.flatMap(({ x, y, lines }) => {
    const box = { x, y, across: 3.3 * Math.max(...lines.map((line) => line.length)) + 2, down: 6.5 * lines.length };
    if (taken.some((b) => Math.abs(b.x - x) < b.across + box.across && Math.abs(b.y - y) < b.down + box.down)) return [];
    taken.push(box);
    const spans = lines.map((line, row) => svg("tspan", { x, y: y + 13 * row - 6.5 * lines.length + 10 }, line));
    return svg("text", { class: "label" }, spans);
  });
}
