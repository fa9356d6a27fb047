// The map of the communities.

import { chosenNumber, linkTo, NOTHING_OPEN } from "./address.mjs";
import { atlas, COMMUNITY, drawTie, NODE, onScreen, zoomBy } from "./atlas.mjs";
import { colour, isChance, labelText } from "./chips.mjs";
import { $, sayIfEmpty, show, svg } from "./dom.mjs";
import { labelsThatFit } from "./layout.mjs";
import { drawLevels, takeRegions } from "./levels.mjs";
import { drawOpenGroups } from "./open-groups.mjs";
import { ARRANGED, place } from "./places.mjs";
import { answered, session, timeShown } from "./session.mjs";
import { brief, clipped, count, fixed, plural } from "./wording.mjs";

const MOST_LABELS = 120;
const ALWAYS_LABELLED = 24;
const PANNED_PIXELS = 60;
const ARROWS = { ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };

// `communities` are [id, size], largest first. With levels, the discs that are laid out here are the `regions`.
export function drawMap({ communities, regions, links }, labels, total) {
  const frame = $("map"), { width, height } = frame.getBoundingClientRect();
  if (!width || !height) return;
  const groups = regions ?? communities.map(([id, size]) => ({ id, size }));
  const people = groups.reduce((sum, { size }) => sum + size, 0), isCrowded = groups.length > ARRANGED;
  const covered = (isCrowded ? 0.42 : 0.28) * width * height;
  const scale = Math.min(Math.sqrt(covered / Math.PI / people), Math.min(width, height) / 5 / Math.sqrt(groups[0]?.size));
  const discs = groups.map(({ id, size, label, is_evident }) => ({ id, size, label, is_evident, r: Math.max(isCrowded ? 0.8 : 4, scale * Math.sqrt(size)) }));
  const heaviest = Math.max(...links.map((link) => link.weight)), byId = new Map(discs.map((disc) => [disc.id, disc]));
  const ties = links.map((link) => ({
    ...link, a: byId.get(link.ends[0]), b: byId.get(link.ends[1]), strength: Math.sqrt(link.weight / heaviest),
  }));
  place(discs, ties, width, height, regions ? "regions" : "communities");
  if (atlas.hasLevels !== Boolean(regions)) atlas.zoom = 1;
  Object.assign(atlas, { discs, ties, hasLevels: Boolean(regions), labels: { ...labels } });
  $("levels").hidden = !regions?.length;

  const link = linkTo(NOTHING_OPEN), picked = chosenNumber("community");
  if (regions) takeRegions(regions);
  else show($("discs"), ties.map(drawTie), discs.map((disc, rank) => drawDisc(disc, link, rank >= ARRANGED, disc.id === picked)));
  sayIfEmpty(frame, !discs.length && (timeShown() === null ? "No edges yet. Communities appear here as events arrive." : "There were no communities at this time."));
  const part = communities.length < total && `the ${count(communities.length)} largest of ${count(total)}${regions ? " communities" : ""}`;
  const notes = [part, "area is size", timeShown() === null && "pale could be chance · zoom in to open a disc", !regions && links.length && "gold links share members"];
  $("map-note").textContent = discs.length ? notes.filter(Boolean).join(" · ") : "";
  drawZoom();
}

function drawDisc({ id, x, y, r, size }, link, isSmall, isPicked) {
  const look = [isPicked ? "picked" : isSmall && "small", isChance(id) && "chance"].filter(Boolean).join(" ");
  const spot = { cx: fixed(x, 1), cy: fixed(y, 1), r: fixed(r, 1) }, label = atlas.labels[id];
  return svg("a", { href: `${link}&community=${id}`, "data-key": id, class: look, tabindex: isSmall ? -1 : 0 },
    !isSmall && svg("circle", { ...spot, class: "backing" }),
    svg("circle", { ...spot, fill: colour(id), stroke: colour(id) }),
    svg("title", {}, `Community ${id}: ${plural(size, "member")}`, label && `\n${labelText(id, label)}`));
}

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
  atlas.asking = setTimeout(() => answered("labels", session.source("labels", { at: timeShown(), ids }), (found) => {
    for (const id of ids) labels[id] = found[id];
    drawZoom();
  }, () => {}), 80);
}

function labelOf({ id, x, y, r, size, name, label, level, is_evident }) {
  if (level === NODE) return { x, y: y + Math.min(r, 9) + 8, lines: [clipped(name ?? id, 22)] };
  const [first, ...others] = label.given ? [label.given] : label.names, tags = label.tag?.split(/(?<=%\)), /) ?? [];
  const lines = [first, ...(r > 55 ? [...others, ...tags] : [...tags, ...others])].slice(0, r > 55 ? 3 : r > 30 ? 2 : 1).map((line) => clipped(line, 28));
  const look = (level === COMMUNITY ? isChance(id) : !is_evident) ? "chance" : "";
  return { x, y, look, lines: r > 20 ? [...lines, r > 42 ? plural(size, "member") : `(${brief(size)})`] : lines };
}

function onKey(event) {
  const [across, down] = ARROWS[event.key] ?? [], factor = { "+": 2, "=": 2, "-": 0.5 }[event.key];
  if (event.ctrlKey || event.metaKey || event.altKey || !(factor || (atlas.zoom > 1 && across !== undefined))) return;
  event.preventDefault();
  Object.assign(atlas, factor ? {} : { x: atlas.x + PANNED_PIXELS * across, y: atlas.y + PANNED_PIXELS * down });
  zoomBy(factor ?? 1);
}

export function listenToMap() {
  const frame = $("map"), pointers = new Map();
  const within = ({ clientX, clientY }) => [clientX - frame.getBoundingClientRect().x, clientY - frame.getBoundingClientRect().y];
  let dragged = 0;
  atlas.redraw = drawZoom;
  $("map-view").addEventListener("keydown", onKey);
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
