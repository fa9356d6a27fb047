// What the parts of the map share.

import { $, svg } from "./dom.mjs";
import { brief, fixed, plural } from "./wording.mjs";

export const [REGION, COMMUNITY, CIRCLE, NODE] = [0, 1, 2, 3];
export const atlas = { hasLevels: false, ties: [], discs: [], labels: {}, zoom: 1, x: 0, y: 0, asking: null, redraw: null };

const MOST_ZOOM = 200;
const MOST_ZOOM_WITH_LEVELS = 3000;

export const frameSize = () => [$("map").clientWidth, $("map").clientHeight];
export const openingRadius = () => 0.23 * Math.min(...frameSize());
export const onScreen = (disc) => ({ ...disc, x: atlas.x + atlas.zoom * disc.x, y: atlas.y + atlas.zoom * disc.y, r: atlas.zoom * disc.r });

// The point of the frame at x and y stays where it is.
export function zoomBy(factor, x = $("map").clientWidth / 2, y = $("map").clientHeight / 2) {
  const zoom = Math.max(1, Math.min(atlas.hasLevels ? MOST_ZOOM_WITH_LEVELS : MOST_ZOOM, atlas.zoom * factor)), grown = zoom / atlas.zoom;
  Object.assign(atlas, { zoom, x: x - (x - atlas.x) * grown, y: y - (y - atlas.y) * grown });
  atlas.redraw();
}

export function drawTie({ a, b, strength, weight, shared }) {
  const look = { "stroke-width": fixed(0.6 + 4 * strength, 1), "stroke-opacity": fixed(0.18 + 0.4 * strength) };
  const line = { class: shared ? "link shared" : "link", x1: fixed(a.x, 1), y1: fixed(a.y, 1), x2: fixed(b.x, 1), y2: fixed(b.y, 1), ...look };
  return svg("line", line, svg("title", {}, `Damped weight ${brief(weight)}`, shared > 0 && `, ${plural(shared, "shared member")}`));
}
