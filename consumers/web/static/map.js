// The map of the communities. Each keeps its place, as a share of the frame, also over a reload.

const SHARE_COVERED = 0.28;

function rememberedPlaces(key, places) {
  try {
    if (places) sessionStorage.setItem(key, JSON.stringify(places));
    else return JSON.parse(sessionStorage.getItem(key));
  } catch {
    // Without storage, places last as long as the page does.
  }
  return places;
}

let mapPlaces = null;

function drawMap({ communities, links }, total) {
  const frame = $("map"), { width, height } = frame.getBoundingClientRect();
  const key = `places ${location.pathname} ${session.graph}`;
  mapPlaces ??= rememberedPlaces(key) ?? {};
  const people = communities.reduce((sum, community) => sum + community.size, 0);
  const largest = communities[0]?.size ?? 1;
  const scale = Math.min(Math.sqrt((SHARE_COVERED * width * height) / Math.PI / people), height / 5 / Math.sqrt(largest));
  const discs = new Map(communities.map((community) => {
    const [x, y] = mapPlaces[community.id] ?? [];
    const r = Math.max(4, scale * Math.sqrt(community.size));
    return [community.id, { ...community, r, x: x * width, y: y * height, settled: x !== undefined }];
  }));
  // When most of the map is new, as early in a replay, a fresh layout reads better than a patched one.
  if (3 * [...discs.values()].filter((disc) => disc.settled).length < discs.size) discs.forEach((disc) => (disc.settled = false));
  const heaviest = Math.max(...links.map((link) => link.weight));
  const ties = links.map((link) => ({
    ...link, a: discs.get(link.ends[0]), b: discs.get(link.ends[1]), strength: Math.sqrt(link.weight / heaviest),
  }));
  if (discs.size) arrange([...discs.values()], ties, width, height, discs.size > 40 ? 14 : 30);
  mapPlaces = rememberedPlaces(key, Object.fromEntries([...discs].map(([id, d]) => [id, [d.x / width, d.y / height]])));
  for (const disc of discs.values()) [disc.x, disc.y] = [Math.round(disc.x), Math.round(disc.y)];

  const labelled = [...discs.values()].filter((disc) => disc.r >= 13);
  show(frame, ties.map(drawTie), [...discs.values()].map(drawDisc), labelsThatFit(labelled.map(labelOf)));
  sayIfEmpty(frame, !communities.length && "No edges yet. Communities appear here as events arrive.");
  const part = communities.length < total ? `the ${communities.length} largest of ${count(total)} · ` : "";
  $("map-note").textContent = communities.length ? `${part}area is size · gold links share members` : "";
}

function drawTie({ a, b, strength, weight, shared }) {
  const look = { "stroke-width": fixed(0.6 + 4 * strength, 1), opacity: fixed(0.18 + 0.4 * strength) };
  const line = { class: shared ? "link shared" : "link", x1: a.x, y1: a.y, x2: b.x, y2: b.y, ...look };
  return svg("line", line, svg("title", {}, `Weight ${brief(weight)}, ${count(shared)} shared members`));
}

function drawDisc({ id, x, y, r, size, at_home, central }) {
  const place = { cx: x, cy: y, r: fixed(r, 1) };
  const title = `Community ${id}: ${count(size)} members, ${count(size - at_home)} shared\n${central.join(", ")}`;
  return svg("a", { href: communityLink(id), "data-community": id },
    svg("circle", { ...place, class: "backing" }),
    svg("circle", { ...place, fill: colour(id), stroke: colour(id) }),
    svg("title", {}, title));
}

function labelOf({ x, y, r, size, central }) {
  const names = central.slice(0, r > 30 ? 2 : 1).map((name) => clipped(name, Math.max(15, Math.round(r / 2.4))));
  return { x, y, lines: r > 20 ? [...names, r > 42 ? `${count(size)} members` : `(${brief(size)})`] : names };
}
