// The tracker beside the reruns: their figures at the time shown, and as lines over time.

import { $, html, meter, show, svg } from "./dom.mjs";
import { timeShown, view } from "./session.mjs";
import { brief, count, fixed, moment, spokenTime } from "./wording.mjs";

const METHODS = {
  live: ["Live tracker", "var(--text)"], lifocd: ["LiFOCD", "#e08a1e"], doc: ["DOC", "#2fa876"], "ocra-cf": ["OCRA-CF", "#d9569a"],
  "copra-pc": ["COPRA-PC", "#9470e0"], msc: ["MSC", "#9a9a2a"], amsc: ["AMSC afresh", "#3d96e8"],
  "amsc-paper": ["AMSC as published", "#d2553b"], leiden: ["Leiden", "#7d8794"],
};

const ROUNDS_APART = 8;

// The last round by that time, unless it lies over an eighth of the history back.
function roundFor(rounds, at) {
  const round = rounds.findLast((each) => each.ts <= at), { stops } = view.timeline;
  return round && at - round.ts <= (view.status.event_time - stops[0]) / ROUNDS_APART ? round : null;
}

export function drawComparison(comparison) {
  if (!comparison) return [show($("comparison")), show($("reruns"))];
  const { enabled, live, results, rounds } = comparison, { status } = view, at = timeShown(), then = at === null ? null : roundFor(rounds, at);
  const advice = view.timeline.is_replay ? "--compare-every 30d --series rounds.csv gives rounds by event time" : "--compare-every 1m turns them on";
  const cells = (tag, ...contents) => html("tr", {}, contents.map((content) => html(tag, {}, content)));
  const flag = (text, title) => html("span", { class: "flag", title }, ` ${text}`);
  const named = (method) => [html("i", { class: "key", style: { background: METHODS[method][1] } }), METHODS[method][0]];
  const rows = results.map((latest) => {
    const result = at === null ? latest : then?.figures[latest.algorithm] ?? {};
    const name = [
      named(latest.algorithm),
      Boolean(result.outcome) && result.outcome !== "ok" && flag(result.outcome, result.message),
      result.flooded === true && flag("flooded", "One community holds most of the graph"),
      result.guarded === true && flag("guarded", "It ran with the guard against flooding, and so not as published"),
    ];
    if (result.nmi === undefined) return cells("td", name, "–", "–", html("small", {}, result.outcome === null ? "waiting" : "–"), "–");
    const time = result.seconds < 1 ? `${Math.ceil(1000 * result.seconds)}\u00a0ms` : `${fixed(result.seconds, 1)}\u00a0s`;
    return cells("td", name, count(result.communities), fixed(result.modularity, 3), meter(result.nmi), time);
  });
  const own = at === null ? status.edges > 0 && live : then?.figures.live;
  show($("comparison"),
    cells("th", "Method", "Groups", "Modularity", "Agreement", "Time"),
    cells("td", html("b", {}, named("live")), own ? count(own.communities) : "–", own ? fixed(own.modularity, 3) : "–", "", ""),
    rows);
  show($("reruns"), rounds.length > 1 && [linesOverTime(rounds, "modularity", "Modularity"), linesOverTime(rounds, "nmi", "Agreement (NMI)")]);
  const done = results.filter((result) => result.nmi !== undefined);
  const behind = Math.max(0, ...done.map((result) => status.events - result.snapshot_events));
  let note = behind ? `rerun on a snapshot ${count(behind)} events ago` : "rerun on the graph as it is";
  if (at !== null) note = then ? `rerun on the graph of ${spokenTime(then.ts)}` : `none ran near this time${view.timeline.is_replay ? `; ${advice}` : ""}`;
  $("comparison-note").textContent = !enabled ? `off; ${advice}` : done.length ? note : "none has finished yet";
}

function linesOverTime(rounds, measure, title) {
  const [width, height, left, top] = [Math.max(Math.floor(($("reruns").clientWidth - 40) / 2), 60), 108, 26, 20], bottom = height - 16;
  const isTimed = rounds[0].ts !== null && rounds.at(-1).ts > rounds[0].ts, when = (round) => (isTimed ? round.ts : round.events);
  const [from, to, at] = [when(rounds[0]), when(rounds.at(-1)), timeShown()];
  const values = rounds.flatMap((round) => Object.values(round.figures).flatMap((figures) => figures[measure] ?? []));
  const low = Math.floor(10 * Math.min(0.9, ...values)) / 10, high = Math.max(low + 0.1, Math.ceil(10 * Math.max(...values)) / 10);
  const x = (time) => fixed(left + ((width - left - 2) * (time - from)) / (to - from || 1), 1);
  const y = (value) => fixed(bottom - ((bottom - top) * (value - low)) / (high - low), 1);
  const lines = Object.entries(METHODS).toReversed().map(([method, [name, stroke]]) => {
    const points = rounds.filter((round) => round.figures[method]?.[measure] !== undefined).map((round) => `${x(when(round))},${y(round.figures[method][measure])}`);
    return points.length > 0 && svg("polyline", { points: points.join(" "), style: { stroke } }, svg("title", {}, name));
  });
  const tick = (text, place) => svg("text", { class: "tick", ...place }, text);
  const wording = (time) => (isTimed ? moment(time, to - from) : `event ${brief(time)}`);
  return svg("svg", { width, height, role: "img", "aria-label": `${title} over time` },
    svg("text", { x: left, y: 11 }, title),
    [low, high].map((value) => [svg("line", { class: "rule", x1: left, x2: width, y1: y(value), y2: y(value) }), tick(fixed(value, 1), { x: 0, y: y(value), dy: 4 })]),
    tick(wording(from), { x: left, y: height - 3 }), tick(wording(to), { x: width, y: height - 3, "text-anchor": "end" }),
    lines,
    isTimed && at !== null && at >= from && at <= to && svg("line", { class: "cursor", x1: x(at), x2: x(at), y1: top, y2: bottom }));
}
