// The map of the communities. Each keeps its place, as a share of the frame, also over a reload.

const ARRANGED = 90;
const MOST_ZOOM = 200;
const MOST_LABELS = 120;
const ALWAYS_LABELLED = 24;
const MOST_ZOOM_WITH_LEVELS = 3000;
const atlas = { places: {}, hasLevels: false, ties: [], discs: [], labels: {}, zoom: 1, x: 0, y: 0 };

// `communities` are [id, size], largest first. With levels, the discs that are laid out here are the `regions`.
function drawMap({ communities, regions, links }, labels, total) {
  const frame = $("map"), { width, height } = frame.getBoundingClientRect();
  if (!width || !height) return;
  const key = `${regions ? "regions" : "places"} ${location.pathname} ${session.graph}`, groups = regions ?? communities.map(([id, size]) => ({ id, size }));
  const places = atlas.places[key] ?? stored("sessionStorage", key) ?? {};
  const people = groups.reduce((sum, { size }) => sum + size, 0), isCrowded = groups.length > ARRANGED;
  const covered = (isCrowded ? 0.42 : 0.28) * width * height;
  const scale = Math.min(Math.sqrt(covered / Math.PI / people), Math.min(width, height) / 5 / Math.sqrt(groups[0]?.size));
  const discs = groups.map(({ id, size, label }) => {
    const [x, y] = places[id] ?? [];
    return { id, size, label, r: Math.max(isCrowded ? 0.8 : 4, scale * Math.sqrt(size)), x: x * width, y: y * height, settled: Number.isFinite(x) };
  });
  const [large, small] = [discs.slice(0, ARRANGED), discs.slice(ARRANGED)];
  // When most of the map is new, as early in a replay, a fresh layout reads better than a patched one.
  if (3 * large.filter((disc) => disc.settled).length < large.length) discs.forEach((disc) => (disc.settled = false));
  const heaviest = Math.max(...links.map((link) => link.weight)), byId = new Map(large.map((disc) => [disc.id, disc]));
  const ties = links.map((link) => ({
    ...link, a: byId.get(link.ends[0]), b: byId.get(link.ends[1]), strength: Math.sqrt(link.weight / heaviest),
  }));
  if (large.length) arrange(large, ties, width, height, large.length > 40 ? 14 : 30);
  scatter(small, large, width, height);
  atlas.places[key] = stored("sessionStorage", key, Object.fromEntries(discs.map((d) => [d.id, [d.x / width, d.y / height]])));
  if (atlas.hasLevels !== Boolean(regions)) atlas.zoom = 1;
  Object.assign(atlas, { discs, ties, hasLevels: Boolean(regions), labels: { ...labels } });
  $("levels").hidden = !regions?.length;

  const link = linkTo(NOTHING_OPEN), picked = chosenNumber("community");
  if (regions) takeRegions(regions);
  else show($("discs"), ties.map(drawTie), discs.map((disc, rank) => drawDisc(disc, link, rank >= ARRANGED, disc.id === picked)));
  sayIfEmpty(frame, !discs.length && (timeShown() === null ? "No edges yet. Communities appear here as events arrive." : "There were no communities at this time."));
  const part = communities.length < total && `the ${count(communities.length)} largest of ${count(total)}${regions ? " communities" : ""}`;
  const notes = [part, "area is size", timeShown() === null && "zoom in to open a disc", !regions && links.length && "gold links share members"];
  $("map-note").textContent = discs.length ? notes.filter(Boolean).join(" · ") : "";
  drawZoom();
}

function drawTie({ a, b, strength, weight, shared }) {
  const look = { "stroke-width": fixed(0.6 + 4 * strength, 1), "stroke-opacity": fixed(0.18 + 0.4 * strength) };
  const line = { class: shared ? "link shared" : "link", x1: fixed(a.x, 1), y1: fixed(a.y, 1), x2: fixed(b.x, 1), y2: fixed(b.y, 1), ...look };
  return svg("line", line, svg("title", {}, `Weight ${brief(weight)}`, shared > 0 && `, ${plural(shared, "shared member")}`));
}

function drawDisc({ id, x, y, r, size }, link, isSmall, isPicked) {
  const place = { cx: fixed(x, 1), cy: fixed(y, 1), r: fixed(r, 1) }, label = atlas.labels[id];
  return svg("a", { href: `${link}&community=${id}`, "data-community": id, class: isPicked ? "picked" : isSmall ? "small" : "", tabindex: isSmall ? -1 : 0 },
    !isSmall && svg("circle", { ...place, class: "backing" }),
    svg("circle", { ...place, fill: colour(id), stroke: colour(id) }),
    svg("title", {}, `Community ${id}: ${plural(size, "member")}`, label && `\n${labelText(id, label)}`));
}

const onScreen = (disc) => ({ ...disc, x: atlas.x + atlas.zoom * disc.x, y: atlas.y + atlas.zoom * disc.y, r: atlas.zoom * disc.r });

// Labels keep their size, so more of them fit as the map grows. Those of small communities are fetched when needed.
function drawZoom() {
  const { width, height } = $("map").getBoundingClientRect(), { zoom, labels, hasLevels } = atlas;
  // With levels, a disc at the edge must be able to come to the middle.
  const margin = hasLevels && zoom > 1 ? 0.5 : 0;
  atlas.x = Math.min(margin * width, Math.max(width * (1 - margin - zoom), atlas.x));
  atlas.y = Math.min(margin * height, Math.max(height * (1 - margin - zoom), atlas.y));
  $("discs").setAttribute("transform", hasLevels ? "" : `translate(${atlas.x} ${atlas.y}) scale(${zoom})`);
  $("map").classList.toggle("zoomed", zoom > 1);
  const outer = atlas.discs.map(onScreen), ties = zoom < 8 ? atlas.ties.map((tie) => ({ ...tie, a: onScreen(tie.a), b: onScreen(tie.b) })) : [];
  const inSight = drawOpenGroups(hasLevels ? drawLevels(outer, ties) : outer.map((disc) => ({ ...disc, level: COMMUNITY })))
    .filter(({ x, y, r, level }, rank) => (r >= 13 || rank < ALWAYS_LABELLED || level === NODE) && x > 0 && x < width && y > 12 && y < height - 12).slice(0, MOST_LABELS * (hasLevels ? 3 : 1));
  const labelled = inSight.map((disc) => (disc.level === COMMUNITY ? { ...disc, label: labels[disc.id] } : disc));
  show($("map-labels"), labelsThatFit(labelled.filter(({ label, level }) => label || level === NODE).map(labelOf), width));
  const ids = inSight.filter(({ id, level }) => level === COMMUNITY && !(id in labels)).map(({ id }) => id).slice(0, MOST_LABELS);
  clearTimeout(atlas.asking);
  if (!ids.length) return;
  atlas.asking = setTimeout(() => answered("labels", session.source.labels({ at: timeShown(), ids }), (found) => {
    for (const id of ids) labels[id] = found[id];
    drawZoom();
  }, () => {}), 80);
}

function labelOf({ id, x, y, r, size, name, label, level }) {
  if (level === NODE) return { x, y: y + Math.min(r, 9) + 8, lines: [clipped(name ?? id, 22)] };
  const { tag, number } = label, names = label.names.slice(0, tag ? 1 : 2).map((each, at, all) => (number && at === all.length - 1 ? `${clipped(each, 20)} #${id}` : each));
  const lines = [...(tag?.split(/(?<=%\)), /) ?? []), ...names].slice(0, r > 55 ? 3 : r > 30 ? 2 : 1).map((line) => clipped(line, 28));
  return { x, y, lines: r > 20 ? [...lines, r > 42 ? plural(size, "member") : `(${brief(size)})`] : lines };
}

// The point of the frame at x and y stays where it is.
function zoomBy(factor, x = $("map").clientWidth / 2, y = $("map").clientHeight / 2) {
  const zoom = Math.max(1, Math.min(atlas.hasLevels ? MOST_ZOOM_WITH_LEVELS : MOST_ZOOM, atlas.zoom * factor)), grown = zoom / atlas.zoom;
  Object.assign(atlas, { zoom, x: x - (x - atlas.x) * grown, y: y - (y - atlas.y) * grown });
  drawZoom();
}

function listenToMap() {
  const frame = $("map"), pointers = new Map();
  const within = ({ clientX, clientY }) => [clientX - frame.getBoundingClientRect().x, clientY - frame.getBoundingClientRect().y];
  let dragged = 0;
  $("zoom-in").addEventListener("click", () => zoomBy(2));
  $("zoom-out").addEventListener("click", () => zoomBy(0.5));
  $("zoom-fit").addEventListener("click", () => zoomBy(0));
  frame.addEventListener("wheel", (event) => {
    if (atlas.zoom === 1 && event.deltaY > 0) return;
    event.preventDefault();
    zoomBy(Math.exp(-event.deltaY / 300), ...within(event));
  }, { passive: false });
  frame.addEventListener("pointerdown", (event) => {
    pointers.set(event.pointerId, within(event));
    dragged = 0;
  });
  addEventListener("pointermove", (event) => {
    if (!pointers.has(event.pointerId)) return;
    const [[x, y], [oldX, oldY]] = [within(event), pointers.get(event.pointerId)];
    const other = [...pointers].find(([id]) => id !== event.pointerId)?.[1];
    pointers.set(event.pointerId, [x, y]);
    dragged += Math.hypot(x - oldX, y - oldY);
    if (other) return zoomBy(Math.hypot(x - other[0], y - other[1]) / (Math.hypot(oldX - other[0], oldY - other[1]) || 1), ...other);
    Object.assign(atlas, { x: atlas.x + x - oldX, y: atlas.y + y - oldY });
    drawZoom();
  });
  for (const end of ["pointerup", "pointercancel"]) addEventListener(end, ({ pointerId }) => pointers.delete(pointerId));
  frame.addEventListener("click", (event) => event.detail && dragged > 6 && event.preventDefault());
  frame.addEventListener("dragstart", (event) => event.preventDefault());
}
