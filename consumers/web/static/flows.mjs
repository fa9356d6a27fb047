// Who went where between two times. An end of a flow is a community, null for none, or "other" for the small ones.

import { chosen, chosenNumber, linkTo, NOTHING_OPEN, pageLink } from "./address.mjs";
import { chip, colour, labelText, someOf } from "./chips.mjs";
import { onTimeTyped, showTime } from "./clock.mjs";
import { $, html, show, svg, table, textLines } from "./dom.mjs";
import { downloadButton } from "./member-list.mjs";
import { Refusal } from "./refusal.mjs";
import { answered, lengthOf, moreButton, session, snapped, timeAsked, timeShown, travel, view } from "./session.mjs";
import { capitalised, count, plural, spokenTime, timeOf, timeText, wrapped } from "./wording.mjs";

const ROWS = 40;
let subjectShown = null;

// The two times as they were asked for. Without a choice they are an eighth of the history apart.
function askedTimes() {
  const { stops } = view.timeline, at = timeShown(), reach = Math.ceil(stops.length / 8), to = timeOf(chosen("to"));
  if (at === null) return [stops.at(-reach), null];
  return [timeAsked(), to ?? stops.filter((stop) => stop > at)[reach - 1] ?? null];
}

function followed() {
  const [start, end] = askedTimes().map(snapped), into = chosenNumber("into");
  return { start, end, out_of: into === null ? chosenNumber("of") : null, into };
}

// The members of one flow, or of all.
export const flowSet = (flow) => ({ route: "flowMembers", question: { ...followed(), flow }, name: "flows" });

const endName = (id, side) => (id === null ? "In no community" : id === "other" ? "Smaller communities" : labelText(id, side.labels[id]));
const endColour = (id) => (typeof id === "number" ? colour(id) : "#8590a6");
// The dates stay. A community on the left is followed forwards, and one on the right backwards.
const endLink = (id, { end }) => linkTo({ ...NOTHING_OPEN, of: end === "from" ? id : null, into: end === "to" ? id : null });

function drawFlows({ start, end, flows, before, after }) {
  const { out_of, into } = followed(), one = out_of ?? into, total = flows.reduce((sum, flow) => sum + flow.count, 0);
  const sides = [{ end: "from", labels: before, at: start }, { end: "to", labels: after, at: end }], [from, to] = askedTimes(), { event_time } = view.status;
  const own = sides[into === null ? 0 : 1], page = linkTo({ ...NOTHING_OPEN, community: one, ...(into !== null && { view: "map", at: end === null ? "live" : timeText(end) }) });
  show($("flow-subject"), one !== null && [into === null ? "Out of " : "Into ", chip(one, own.labels[one], page), " ", html("a", { class: "action", href: linkTo({ of: null, into: null }) }, "Show all"), " "],
    total > 0 && downloadButton(flowSet(null)));
  if (subjectShown !== `${out_of} ${into}`) $("flows-view").scrollTo(0, 0);
  subjectShown = `${out_of} ${into}`;
  $("map-note").textContent = `${plural(total, "node")} · width is their number`;
  const reason = session.report && to < event_time ? "this report has only some times" : "as far as the events reach";
  const differs = (start !== from || (end ?? event_time) !== (to ?? event_time)) &&
    html("p", { id: "flow-times", class: "flag" }, `This shows ${spokenTime(start)} to ${spokenTime(end ?? event_time)}: ${reason}.`);
  if (!total) return show($("flows"), differs, html("p", { class: "faint" }, "Nobody was there at these times."));
  const all = one === null ? flows.filter((flow) => flow.from !== flow.to || flow.to === "other") : flows, rows = all.slice(0, lengthOf("flows", ROWS));
  const shown = sides.filter((side) => one === null || side !== own), keyOf = (flow) => `${flow.from ?? "none"} ${flow.to ?? "none"}`;
  const named = (id, side) => (typeof id === "number" ? chip(id, side.labels[id], endLink(id, side), false) : endName(id, side));
  return show($("flows"), differs, drawRibbons(flows, sides), table([...shown.map((side) => capitalised(side.end)), "Nodes", "Who"], rows.map((flow) => [
    keyOf(flow), ...shown.map((side) => named(flow[side.end], side)),
    html("a", { class: "action", href: pageLink("flow", keyOf(flow)) }, count(flow.count), flow.from === flow.to && typeof flow.to === "number" && html("small", {}, " stayed")),
    someOf(flow.nodes, flow.count, pageLink("flow", keyOf(flow))),
  ])), all.length > rows.length && moreButton("flows", rows.length, all.length));
}

export function refreshFlows() {
  const say = (message) => {
    $("map-note").textContent = "";
    show($("flow-subject"));
    show($("flows"), html("p", { class: "faint" }, message));
  };
  $("flow-dates").hidden = !view.timeline.stops.length;
  if ($("flow-dates").hidden) return say("Flows need a history, and events with times.");
  const [from, to] = askedTimes(), { start, end } = followed();
  showTime($("flow-from"), from);
  showTime($("flow-to"), to ?? view.status.event_time);
  const mistake = to !== null && to <= from ? "The second date has to be later than the first."
    : start === end && `This report has no two times between these. For both it has ${spokenTime(start)}.`;
  return answered("flows", mistake ? Promise.reject(new Refusal(mistake)) : session.source("flows", followed()), drawFlows, say);
}

function drawRibbons(flows, sides) {
  const width = Math.max($("flows").clientWidth - 28, 200), margin = Math.min(240, Math.round(0.34 * width)), slot = width < 600 ? 38 : 24;
  const total = flows.reduce((sum, flow) => sum + flow.count, 0), unit = (flows.length > 16 ? 220 : 130) / total;
  const columns = sides.map(({ end }) => {
    const bars = new Map();
    for (const flow of flows) bars.set(flow[end], { id: flow[end], count: flow.count + (bars.get(flow[end])?.count ?? 0) });
    return bars;
  });
  const rank = ({ id }) => (id === null ? 2 : id === "other" ? 1 : 0);
  const stack = (bars, key) => [...bars.values()].sort((a, b) => rank(a) - rank(b) || key(a) - key(b)).reduce((y, bar) => {
    const room = Math.max(slot, bar.count * unit + 5);
    bar.top = y + (room - bar.count * unit) / 2;
    return y + room;
  }, 0);
  // A community on the right stands near those that its members came from, so few ribbons cross.
  const origin = (bar) => flows.reduce((sum, flow) => sum + (flow.to === bar.id ? flow.count * columns[0].get(flow.from).top : 0), 0) / bar.count;
  const heights = [stack(columns[0], (bar) => -bar.count), stack(columns[1], origin)], height = Math.max(...heights);
  for (const [at, column] of columns.entries()) {
    for (const bar of column.values()) bar.filled = bar.top += (height - heights[at]) / 2;
  }
  const [x1, x2, middle] = [margin + 8, width - margin - 8, width / 2];
  const placed = flows.map((flow) => ({ flow, a: columns[0].get(flow.from), b: columns[1].get(flow.to) }));
  const ribbons = placed.sort((one, other) => one.a.top - other.a.top || one.b.top - other.b.top).map(({ flow, a, b }) => {
    const thick = flow.count * unit, [y1, y2] = [a.filled, b.filled];
    [a.filled, b.filled] = [y1 + thick, y2 + thick];
    const d = `M${x1},${y1}C${middle},${y1} ${middle},${y2} ${x2},${y2}v${thick}C${middle},${y2 + thick} ${middle},${y1 + thick} ${x1},${y1 + thick}z`;
    const fill = endColour(columns[0].size === 1 ? flow.to : flow.from);
    return svg("path", { class: "ribbon", d, fill }, svg("title", {}, `${count(flow.count)}: ${endName(flow.from, sides[0])} → ${endName(flow.to, sides[1])}`));
  });
  const bars = columns.map((column, at) => [...column.values()].map(({ id, count: size, top }) => {
    const lines = wrapped(`${count(size)} · ${endName(id, sides[at])}`, Math.floor((margin - 8) / 6.2), Math.floor(slot / 12));
    return svg(typeof id === "number" ? "a" : "g", typeof id === "number" ? { href: endLink(id, sides[at]), "data-key": `${at} ${id}` } : {},
      svg("rect", { x: at ? x2 : margin, y: top, width: 8, height: Math.max(1, size * unit), fill: endColour(id) }),
      svg("text", { "text-anchor": at ? "start" : "end" }, textLines(lines, at ? x2 + 14 : margin - 6, top + (size * unit) / 2)));
  }));
  return svg("svg", { width, height, role: "group", "aria-label": "Flows between the two times" }, ribbons, bars);
}

export function listenToFlows() {
  onTimeTyped($("flow-from"), (ts) => travel({ at: timeText(ts), to: chosen("to") ?? $("flow-to").value }));
  onTimeTyped($("flow-to"), (ts) => travel({ at: timeText(askedTimes()[0]), to: timeText(ts) }));
}
