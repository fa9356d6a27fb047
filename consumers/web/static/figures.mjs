// The row of figures.

import { $, html, show, svg } from "./dom.mjs";
import { session, timeShown } from "./session.mjs";
import { brief, count, fixed, timeText } from "./wording.mjs";

const SAMPLES_KEPT = 120;
const samples = [];

// `then` has the figures of a past time, or is empty while they are unknown.
export function drawFigures(status, live, then) {
  const last = samples.at(-1), now = performance.now() / 1000;
  if (!last || now - last.at > 0.5) {
    const since = samples.at(-3) ?? last;
    const rate = since ? Math.max(0, status.events - since.events) / (now - since.at) : null;
    samples.push({ at: now, events: status.events, rate, lag: status.lag });
    samples.splice(0, samples.length - SAMPLES_KEPT);
  }
  const { rate } = samples.at(-1), rejected = Object.values(status.rejected).reduce((sum, each) => sum + each, 0);
  const time = status.event_time === null ? null : new Date(1000 * status.event_time).toISOString();
  const known = (number) => (number === undefined ? "–" : count(number)), shown = timeShown();
  const figures = then ? [
    ["Nodes", known(then.nodes)],
    ["Communities", known(then.communities)],
    [`With ${status.settings.min_size} members or more`, known(then.sizeable)],
    ["Members of the largest", known(then.largest)],
    [`Time shown · ${new Date(1000 * (then.ts ?? shown)).toISOString().slice(11, 19)} UTC`, timeText(then.ts ?? shown).slice(0, 10)],
  ] : [
    !session.report && ["Events a second", rate === null ? "–" : brief(Math.round(rate)), "rate"],
    !session.report && ["Lag, in records", status.lag === null ? "–" : brief(status.lag), "lag"],
    [rejected ? `Events · ${brief(rejected)} rejected` : "Events", count(status.events)],
    ["Nodes", count(status.nodes)],
    ["Edges", count(status.edges)],
    ["Communities", count(status.communities)],
    ["Nodes in evident groups", status.edges && status.evident_share !== null ? `${count(100 * status.evident_share)}%` : "–"],
    ["Modularity", status.edges ? fixed(live?.modularity, 3) : "–"],
    [time ? `Event time · ${time.slice(11, 19)} UTC` : "Event time", time ? time.slice(0, 10) : "–"],
  ];
  show($("figures"), figures.filter(Boolean).map(([name, value, series]) =>
    html("div", { class: "figure" }, html("small", {}, name), series ? sparkline(series) : null, html("b", {}, value))));
}

function sparkline(series) {
  const values = samples.map((sample) => sample[series]).filter((value) => value !== null);
  const top = Math.max(1, ...values);
  const points = values.map((value, at) => `${fixed((100 * at) / Math.max(values.length - 1, 1), 1)},${fixed(100 - (100 * value) / top, 1)}`);
  return svg("svg", { viewBox: "0 0 100 100", preserveAspectRatio: "none" }, svg("polyline", { points: points.join(" ") }));
}
