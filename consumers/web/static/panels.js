// The row of figures, the feed of changes, and the comparison.

const ALGORITHM_NAMES = { lifocd: "LiFOCD", doc: "DOC", "ocra-cf": "OCRA-CF", "copra-pc": "COPRA-PC", msc: "MSC", amsc: "AMSC afresh" };
const SAMPLES_KEPT = 120;
const samples = [];

function drawFigures(status, live) {
  const last = samples.at(-1), now = performance.now() / 1000;
  if (!last || now - last.at > 0.5) {
    const since = samples.at(-3) ?? last;
    const rate = since ? Math.max(0, status.events - since.events) / (now - since.at) : null;
    samples.push({ at: now, events: status.events, rate, lag: status.lag });
    samples.splice(0, samples.length - SAMPLES_KEPT);
  }
  const { rate } = samples.at(-1), rejected = Object.values(status.rejected).reduce((sum, each) => sum + each, 0);
  const time = status.event_time === null ? null : new Date(1000 * status.event_time).toISOString();
  const figures = [
    !session.report && ["Events a second", rate === null ? "–" : brief(Math.round(rate)), "rate"],
    !session.report && ["Lag, in records", status.lag === null ? "–" : brief(status.lag), "lag"],
    [rejected ? `Events · ${brief(rejected)} rejected` : "Events", count(status.events)],
    ["Nodes", count(status.nodes)],
    ["Edges", count(status.edges)],
    ["Communities", count(status.communities)],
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

function changeRows(changes, labels) {
  const span = changes.length ? changes[0].ts - changes.at(-1).ts || Infinity : 0;
  return changes.map(({ type, community, others, size, ts, seq }) => {
    const kin = others.slice(0, 3).map((id, at) => [at ? "; " : "", chip(id, labels[id])]);
    if (others.length > 3) kin.push(` and ${others.length - 3} more`);
    const deed = {
      birth: [`formed with ${count(size)}`], growth: [`grew to ${count(size)}`], contraction: [`shrank to ${count(size)}`],
      turnover: ["changed members"], merge: ["absorbed ", kin], split: ["shed ", kin], death: ["dissolved"],
    }[type];
    return html("li", {},
      html("span", { class: `kind ${type}` }, type === "contraction" ? "shrink" : type),
      html("span", {}, chip(community, labels[community]), " ", html("span", { class: "faint" }, deed[0]), deed.slice(1)),
      html("time", {}, ts === null ? `#${seq}` : moment(ts, span)));
  });
}

function drawFeed(changes, labels) {
  show($("feed"), changeRows(changes, labels));
  sayIfEmpty($("feed"), !changes.length && "No changes yet. Births, merges, splits and deaths are listed here.");
}

function drawComparison({ enabled, live, results }, status) {
  const cells = (tag, ...contents) => html("tr", {}, contents.map((content) => html(tag, {}, content)));
  const flag = (text, title) => html("span", { class: "flag", title }, ` ${text}`);
  const rows = results.map((result) => {
    const name = [
      ALGORITHM_NAMES[result.algorithm],
      result.outcome !== null && result.outcome !== "ok" && flag(result.outcome, result.message),
      result.flooded === true && flag("flooded", "One community holds most of the graph"),
    ];
    if (result.nmi === undefined) return cells("td", name, "–", "–", html("small", {}, result.outcome ? "–" : "waiting"), "–");
    return cells("td", name, count(result.communities), fixed(result.modularity, 3), meter(result.nmi), result.seconds < 1 ? `${Math.ceil(1000 * result.seconds)} ms` : `${fixed(result.seconds, 1)} s`);
  });
  show($("comparison"),
    cells("th", "Method", "Communities", "Modularity", "Agreement (NMI)", "Time"),
    cells("td", html("b", {}, "Live tracker"), count(live.communities), status.edges ? fixed(live.modularity, 3) : "–", "", ""),
    rows);
  const done = results.filter((result) => result.nmi !== undefined);
  const behind = Math.max(0, ...done.map((result) => status.events - result.snapshot_events));
  const age = behind ? `rerun on a snapshot ${count(behind)} events ago` : "rerun on the graph as it is";
  $("comparison-note").textContent = !enabled ? "off; --compare-every turns them on" : done.length ? age : "none has finished yet";
}
