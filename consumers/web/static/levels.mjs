// The map with levels. A disc opens once it is large on the screen: a region into communities, these into circles,
// and those into nodes. Until then its inside shows without names.

import { chosenNumber, linkTo, NOTHING_OPEN } from "./address.mjs";
import { atlas, CIRCLE, COMMUNITY, drawTie, frameSize, NODE, onScreen, openingRadius, REGION, zoomBy } from "./atlas.mjs";
import { colour, isChance, labelText } from "./chips.mjs";
import { $, show, svg } from "./dom.mjs";
import { pack } from "./packing.mjs";
import { session, view } from "./session.mjs";
import { brief, fixed, plural } from "./wording.mjs";

const MOST_PACKED = 400;
const HINTED_FROM_PIXELS = 14;
// For each of the two upper levels: by id, the packed discs inside a group, and the story that they are from.
const nesting = { insides: [new Map(), new Map()], story: 0, asking: null };

function setInside(level, id, items) {
  const former = nesting.insides[level].get(id), sizes = items.map((item) => `${item.id} ${item.size}`).join();
  const discs = former?.sizes === sizes ? former.discs.map((disc, at) => ({ ...disc, ...items[at] })) : pack(items, former?.discs);
  nesting.insides[level].set(id, { discs, sizes, story: nesting.story });
}

export function takeRegions(regions) {
  nesting.story++;
  for (const [at, small] of $("levels").querySelectorAll("small").entries()) small.textContent = brief(view.status[at ? "circles" : "regions"] ?? 0);
  for (const { id, communities } of regions) {
    setInside(REGION, id, communities.slice(0, MOST_PACKED).map(([community, size]) => ({ id: community, size })));
  }
  for (const insides of nesting.insides) for (const [id, { story }] of insides) if (story < nesting.story - 5) insides.delete(id);
}

const insideOf = ({ id, level, x, y, r, home }) => (nesting.insides[level]?.get(id)?.discs ?? []).map((disc) =>
  ({ ...disc, level: level + 1, x: x + r * disc.x, y: y + r * disc.y, r: r * disc.r, home: level === REGION ? disc.id : home }));

// `regions` are in the screen's pixels. Returns those discs whose names belong on the map.
export function drawLevels(regions, ties) {
  const [width, height] = frameSize(), opening = openingRadius(), shapes = [], named = [], wanted = [];
  const link = linkTo(NOTHING_OPEN), picked = { community: chosenNumber("community") };
  const visit = (disc, isHint) => {
    if (disc.r < 0.6 || disc.x + disc.r < 0 || disc.x - disc.r > width || disc.y + disc.r < 0 || disc.y - disc.r > height) return;
    const isOpen = !isHint && disc.level < NODE && disc.r >= opening;
    shapes.push(drawNested(disc, { isOpen, isHint, link, picked }));
    const showsInside = !isHint && disc.level < CIRCLE && disc.r >= (disc.level === REGION ? 0 : HINTED_FROM_PIXELS);
    if (showsInside && nesting.insides[disc.level].get(disc.id)?.story !== nesting.story) wanted.push(disc);
    if (showsInside) for (const inner of insideOf(disc)) visit(inner, !isOpen);
    if (!isHint && (!isOpen || disc.level === CIRCLE)) named.push(disc);
  };
  for (const region of regions) visit({ ...region, level: REGION }, false);
  show($("discs"), ties.map(drawTie), shapes);
  const path = pathToMiddle(regions), closed = path.findIndex((disc) => disc.r < opening), reached = closed < 0 && path.length === NODE ? NODE : closed;
  for (const [level, button] of [...$("levels").children].entries()) button.ariaPressed = level === reached;
  clearTimeout(nesting.asking);
  if (wanted.length) nesting.asking = setTimeout(() => fetchInsides(wanted).then(atlas.redraw, () => {}), 60);
  return named;
}

function drawNested({ id, level, x, y, r, size, label, home, is_evident }, { isOpen, isHint, link, picked }) {
  const place = { cx: fixed(x, 1), cy: fixed(y, 1), r: fixed(r, 1) }, paint = level > REGION && { fill: colour(home), stroke: colour(home) };
  const kind = ["Region", "Community", "Circle"][level], shown = level === COMMUNITY ? atlas.labels[id] : label;
  const title = svg("title", {}, `${kind} ${id}: ${plural(size, "member")}`, shown && `\n${labelText(id, shown)}`);
  if (level === COMMUNITY) {
    const look = [id === picked.community ? "picked" : r < 8 && "small", isOpen && "open", isChance(id) && "chance"].filter(Boolean).join(" ");
    return svg("a", { href: `${link}&community=${id}`, "data-key": id, class: look, tabindex: r < 8 ? -1 : 0 },
      svg("circle", { ...place, ...paint }), title);
  }
  return svg("circle", { ...place, ...paint, class: [kind.toLowerCase(), isOpen && "open", isHint && "hint", !is_evident && "chance"].filter(Boolean).join(" ") }, title);
}

async function fetchInsides(discs) {
  const communities = discs.filter((disc) => disc.level === COMMUNITY).map(({ id }) => id).slice(0, 100);
  const found = await session.source("inside", { communities });
  for (const id of communities) setInside(COMMUNITY, id, found[id]);
}

// From the region down, the disc nearest to the middle of the frame, or the one that holds the `picked` community.
function pathToMiddle(regions, picked = null) {
  const [width, height] = frameSize(), path = [];
  const isPicked = ({ id, level }) => (level === REGION ? nesting.insides[REGION].get(id).discs.some((disc) => disc.id === picked) : level === COMMUNITY && id === picked);
  const distance = (disc) => (isPicked(disc) ? -Infinity : Math.hypot(disc.x - width / 2, disc.y - height / 2) / disc.r);
  for (let discs = regions.map((region) => ({ ...region, level: REGION })); discs.length; discs = insideOf(path.at(-1))) {
    path.push(discs.reduce((one, other) => (distance(other) < distance(one) ? other : one)));
  }
  return path;
}

// The disc comes to the middle, as large as the frame holds it, or so large that nothing inside it opens.
function zoomInto(disc) {
  const [width, height] = frameSize(), largest = disc.level < CIRCLE && insideOf(disc)[0]?.r;
  Object.assign(atlas, { x: atlas.x + width / 2 - disc.x, y: atlas.y + height / 2 - disc.y });
  zoomBy(Math.min((0.48 * Math.min(width, height)) / disc.r, largest ? (0.98 * openingRadius()) / largest : Infinity));
}

async function zoomToLevel(level) {
  if (level === REGION) return zoomBy(0);
  const path = () => pathToMiddle(atlas.discs.map(onScreen), chosenNumber("community"));
  for (let above = COMMUNITY; above < level; above++) await fetchInsides(path().slice(above, above + 1));
  if (path()[level - 1]) zoomInto(path()[level - 1]);
}

export function listenToLevels() {
  for (const [level, button] of [...$("levels").children].entries()) button.addEventListener("click", () => zoomToLevel(level).catch(() => {}));
  $("map").addEventListener("click", ({ target, defaultPrevented }) => {
    if (defaultPrevented || !target.matches(".region, .circle")) return;
    const [x, y, r] = ["cx", "cy", "r"].map((name) => Number(target.getAttribute(name)));
    zoomInto({ x, y, r, level: CIRCLE });
  });
}
