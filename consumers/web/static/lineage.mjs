// Communities as bands along time. Without event times, the changes' numbers stand in for them.

import { pageLink } from "./address.mjs";
import { colour, nameOf } from "./chips.mjs";
import { $, html, sayIfEmpty, show, svg, textLines } from "./dom.mjs";
import { moreButton, timeShown, view } from "./session.mjs";
import { count, fixed, moment, wrapped } from "./wording.mjs";

export function drawLineage(lineage, labels) {
  const frame = $("lineage"), { width } = frame.getBoundingClientRect(), isNarrow = width < 600;
  const height = Math.max(frame.parentElement.clientHeight, (isNarrow ? 28 : 13) * lineage.lanes.length + 24);
  frame.style.height = `${height}px`;
  const threshold = view.status.settings.min_size;
  const none = view.timeline.has_history ? `Nothing yet. A community's line begins when it has ${threshold} members.` : "No history is kept, as --history-limit is 0.";
  sayIfEmpty(frame, !lineage.lanes.length && none);
  show($("more-lanes"), lineage.has_more && (lineage.is_cut ? html("small", {}, `this report has ${lineage.lanes.length} lines`) : moreButton("lanes", lineage.lanes.length)));
  show(frame, lineageShapes(lineage, labels, width, height));
}

export function lineageShapes({ start, lanes, changes }, labels, width, height) {
  if (!lanes.length || !start) return [];
  const { status } = view, shownAt = timeShown();
  const isTimed = start.ts !== null && status.event_time > start.ts;
  const when = (seq, ts) => (isTimed ? ts ?? start.ts : seq);
  const firstDrawn = Math.min(...lanes.map(({ points }) => when(...points[0])));
  const from = Math.max(when(start.seq, start.ts), firstDrawn);
  const lastDrawn = Math.max(...lanes.map(({ points }) => when(...points.at(-1))));
  const isOver = lanes.every(({ points }) => points.at(-1)[2] === 0);
  const to = isOver ? lastDrawn + (lastDrawn - from) / 20 : Math.max(isTimed ? status.event_time : status.last_seq + 1, lastDrawn);
  const [left, right, top, bottom] = [Math.min(250, Math.round(0.42 * width)), width - 18, 2, height - 22];
  const x = (time) => Math.round(left + (right - left) * Math.max(0, (time - from) / (to - from || 1)));
  const pitch = Math.min(30, (bottom - top) / lanes.length);
  const rows = new Map(lanes.map((lane, row) => [lane.id, Math.round(top + pitch * (row + 0.5))]));
  const largest = Math.max(...lanes.flatMap((lane) => lane.points.map((point) => point[2])));
  const half = (size) => Math.max(0.8, 0.42 * pitch * Math.sqrt(size / largest));
  const involved = (kind) => new Set(changes.filter((c) => c.type === kind).flatMap((c) => c.others));
  const [absorbed, brokenOff] = [involved("merge"), involved("split")];

  const bands = lanes.map(({ id, points }) => {
    const y = rows.get(id), hasEnded = points.at(-1)[2] === 0;
    const stops = [...points.map(([seq, ts]) => x(when(seq, ts))), right];
    const steps = points.flatMap(([, , size], at) => (size ? [[stops[at], half(size)], [stops[at + 1], half(size)]] : []));
    const outline = [...steps.map(([at, h]) => `${at},${fixed(y - h, 1)}`), ...steps.reverse().map(([at, h]) => `${at},${fixed(y + h, 1)}`)];
    const name = wrapped(nameOf(labels[id]), Math.floor((left - 14) / 6.2) - String(id).length - 2, pitch >= 26 ? 2 : 1);
    name.push(`${name.pop()} #${id}`);
    const isAlive = shownAt === null ? !hasEnded : points.findLast(([, ts]) => ts <= shownAt)?.[2] > 0;
    return svg("a", { href: pageLink("community", id), "data-key": id },
      svg("text", { "text-anchor": "end", class: isAlive ? "" : "tick" }, textLines(name, left - 10, y)),
      svg("polygon", { points: outline.join(" "), fill: colour(id), "fill-opacity": 0.75 }),
      when(...points[0]) >= from && !brokenOff.has(id) && svg("circle", { cx: stops[0], cy: y, r: 3.5, class: "born" }),
      hasEnded && !absorbed.has(id) && svg("path", { d: `M${stops.at(-2) - 1},${y - 4}l8,8m0,-8l-8,8`, class: "died" }),
      svg("title", {}, `Community ${id}: ${hasEnded ? "ended" : `${count(points.at(-1)[2])} members when last reported`}`));
  });
  const curves = changes.flatMap((change) => change.others.map((other) => {
    if (!rows.has(other) || !rows.has(change.community)) return null;
    const isMerge = change.type === "merge", at = x(when(change.seq, change.ts));
    const [y1, y2] = (isMerge ? [other, change.community] : [change.community, other]).map((id) => rows.get(id));
    const x1 = isMerge ? at : Math.max(left - 8, at - 18), x2 = x1 + 18;
    const curve = { d: `M${x1},${y1}C${x2},${y1} ${x1},${y2} ${x2},${y2}`, fill: "none", stroke: colour(other), "stroke-width": 2 };
    return svg("path", curve, svg("title", {}, change.type));
  }));
  const ticks = (isTimed ? timeTicks(from, to, (right - left) / (to - from > 3e7 ? 70 : 110)) : [[from, `change ${from}`], [to, "now"]]).map(([time, text]) => [
    svg("line", { class: "rule", x1: x(time), x2: x(time), y1: top, y2: bottom }),
    svg("text", { class: "tick", x: Math.min(x(time), width - 36), y: height - 8, "text-anchor": "middle" }, text),
  ]);
  const cursor = isTimed && shownAt !== null && Math.min(x(shownAt), right);
  return [ticks, curves, bands, cursor && [
    svg("rect", { class: "future", x: cursor, y: 0, width: width - cursor, height: bottom }),
    svg("line", { class: "cursor", x1: cursor, x2: cursor, y1: 0, y2: bottom }),
  ]];
}

// About `wanted` round times with their wording.
function timeTicks(from, to, wanted) {
  const least = (to - from) / Math.max(wanted, 2), ticks = [];
  const step = [1, 5, 15, 30, 60, 120, 300, 600, 1800, 3600, 10800, 21600, 43200, 86400, 259200, 604800, 1209600].find((s) => s >= least);
  if (step) {
    for (let time = Math.ceil(from / step) * step; time <= to; time += step) ticks.push([time, moment(time, to - from)]);
    return ticks;
  }
  const months = [1, 3, 6].find((number) => number * 2630000 >= least) ?? 12 * Math.ceil(least / 31557600);
  const date = new Date(1000 * from);
  for (date.setUTCMonth(0, 1), date.setUTCHours(0, 0, 0, 0); date / 1000 <= to; date.setUTCMonth(date.getUTCMonth() + months)) {
    if (date / 1000 >= from) ticks.push([date / 1000, date.toISOString().slice(0, months < 12 ? 7 : 4)]);
  }
  return ticks;
}
