// The first thing to read: alerts, the notable changes of the last hour, day or week, and who grew most.

const SPANS = ["hour", "day", "week"];

const nothing = (text) => html("li", { class: "divider" }, text);

function alertRow({ seq, ts, alert, community, size, label }) {
  return html("li", {}, html("span", { class: "kind alert", title: alert }, alert),
    html("span", {}, chip(community, label, linkTo({ ...NOTHING_OPEN, alert: seq })), " ", html("span", { class: "faint" }, plural(size, "member"))),
    html("time", {}, moment(ts, view.status.event_time - ts < 86400 ? 0 : Number.POSITIVE_INFINITY)));
}

function draw({ spans, alerts, labels }) {
  const span = SPANS.find((each) => each === chosen("span")) ?? SPANS.find((each) => spans[each].count) ?? SPANS.at(-1);
  const { notable, count: total, grown } = spans[span], { rules, last_alert } = view.status;
  $("span").value = span;
  $("alerts-panel").hidden = !rules.length && !alerts.length;
  $("alerts-note").textContent = timeShown() === null && last_alert > 0 ? `${count(last_alert)} in all, newest first` : "";
  $("notable-note").textContent = total > notable.length ? `the largest of ${count(total)}` : "";
  $("grown-note").textContent = `in the last ${span}`;
  show($("alerts"), alerts.length ? alerts.map(alertRow) : nothing("No rule has fired."));
  show($("notable"), notable.length ? changeRows(notable.map((change) => ({ ...change, labels }))) : nothing("Nothing beyond the usual coming and going."));
  show($("grown"), grown.length
    ? grown.map(([id, gain]) => html("li", {}, html("span", { class: "kind birth" }, `+${count(gain)}`), html("span", {}, chip(id, labels[id]))))
    : nothing("No community was reported to grow."));
}

export function refreshHappened() {
  return answered("happened", session.source.happened({ at: timeShown() }), draw,
    (message) => [show($("notable"), nothing(message)), show($("grown"))]);
}

export function listenToHappened() {
  $("span").addEventListener("change", () => location.assign(linkTo({ span: $("span").value })));
}
