// The first thing to read: alerts, the notable changes of the last hour, day or week, and who grew most.

import { chosen, linkTo, pageLink } from "./address.mjs";
import { chip } from "./chips.mjs";
import { $, html, show } from "./dom.mjs";
import { changeRows } from "./feed.mjs";
import { answered, lengthOf, moreButton, session, timeShown, view } from "./session.mjs";
import { count, moment, plural } from "./wording.mjs";

const SPANS = ["hour", "day", "week"];
const AT_FIRST = { alerts: 30, notable: 4, grown: 4 };

const remark = (content) => html("li", { class: "divider", "data-key": "remark" }, content);

function alertRow({ seq, ts, alert, level, community, size, label }) {
  return html("li", { "data-key": seq }, html("span", { class: "kind alert" }, alert),
    html("span", {}, chip(community, label, pageLink("alert", seq), false), html("span", { class: "faint" }, ` ${level === "community" ? "with" : `${level} of`} ${plural(size, "member").replace(" ", "\u00a0")}`)),
    html("time", {}, moment(ts, view.status.event_time - ts < 86400 ? 0 : Infinity)));
}

// Alerts are numbered from 1, so the newest one's number says how many there have been.
function drawAlerts({ at, alerts, first_alert }) {
  const { rules, last_alert } = view.status, total = at === null ? last_alert : alerts[0]?.seq, oldest = alerts.at(-1)?.seq ?? first_alert;
  const where = session.report ? "in this report" : view.timeline.has_history ? "in the history" : "kept, as --history-limit is 0";
  const lacking = first_alert > 1 && `${first_alert > last_alert ? "They are" : `The first ${count(first_alert - 1)} are`} not ${where}.`;
  const end = oldest > first_alert ? moreButton("alerts", alerts.length, alerts[0].seq - first_alert + 1) : lacking;
  $("alerts-panel").hidden = !rules.length && !last_alert;
  $("alerts-note").textContent = total ? `${count(total)} ${at === null ? "in all" : "by then"}, newest first` : "";
  show($("alerts"), alerts.map(alertRow), end ? remark(end) : !alerts.length && remark(`No rule ${at === null ? "has fired" : "had fired by then"}.`));
}

// Of a list that was asked for at this length.
function goingOn(list, shown, hasMore, total) {
  const isCut = session.report && shown >= session.report.limits.listed;
  return hasMore && remark(isCut ? `This report has the first ${shown}.` : moreButton(list, shown, total));
}

function draw(answer) {
  const { span, notable, notable_count, grown, has_more_grown, labels } = answer, { has_history } = view.timeline;
  const unknown = !has_history ? "This needs a history, and --history-limit is 0." : view.status.event_time === null && "This needs events with times.";
  drawAlerts(answer);
  $("span").value = span;
  $("notable-note").textContent = notable_count > 1 ? "largest first" : "";
  $("grown-note").textContent = `members now, less those ${span === "hour" ? "an" : "a"} ${span} before`.replace("now", answer.at === null ? "now" : "then");
  show($("notable"), changeRows(notable.map((change) => ({ ...change, labels }))), goingOn("notable", notable.length, notable_count > notable.length, notable_count),
    !notable.length && remark(unknown || "Nothing beyond the usual coming and going."));
  show($("grown"), grown?.map(([id, gain]) => html("li", { "data-key": id }, html("span", { class: "kind birth" }, `+${count(gain)}`), html("span", {}, chip(id, labels[id])))),
    goingOn("grown", grown?.length, has_more_grown ?? false),
    !grown?.length && remark(unknown || (grown ? "No community has grown." : "The history does not reach back so far.")));
}

export function refreshHappened() {
  const lengths = Object.fromEntries(Object.entries(AT_FIRST).map(([list, length]) => [list, lengthOf(list, length)]));
  return answered("happened", session.source("happened", { at: timeShown(), span: SPANS.find((each) => each === chosen("span")), ...lengths }), draw,
    (message) => ["alerts", "notable", "grown"].map((list) => show($(list), remark(message))));
}

export function listenToHappened() {
  $("span").addEventListener("change", () => location.assign(linkTo({ span: $("span").value })));
}
