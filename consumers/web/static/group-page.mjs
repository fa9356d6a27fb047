// The pages of a group at any level, and of an alert.

import { linkTo, NOTHING_OPEN, pageLink } from "./address.mjs";
import { chip, labelText, traits } from "./chips.mjs";
import { $, facts, html, svg, table } from "./dom.mjs";
import { editor } from "./editor.mjs";
import { changeRows } from "./feed.mjs";
import { graphShapes, mark } from "./graph.mjs";
import { labelsThatFit } from "./layout.mjs";
import { lineageShapes } from "./lineage.mjs";
import { askMembers, isUnsure, memberList } from "./member-list.mjs";
import { Refusal } from "./refusal.mjs";
import { lengthOf, moreButton, session, stopFrom, timeShown, view } from "./session.mjs";
import { brief, capitalised, clipped, count, plural, profileValue, spokenTime, timeText } from "./wording.mjs";

const [HEIGHT, MOST_NAMED, MOST_WEIGHED] = [340, 24, 30];
const [OWN_CHANGES, KIN] = [30, 8];

export const pageWidth = () => Math.max($("page").clientWidth, 200);
export const headline = (what, at) => html("small", {}, what, at !== null && ` · as of ${spokenTime(at)}`);
const dated = (name, at) => (at === null ? name : `${name}-${timeText(at).slice(0, 10)}`);

const profileFacts = (profile) => facts(Object.keys(profile).filter((column) => /^(size|tightness|density|conductance|weight|evidence|busiest)\b/.test(column))
  .map((column) => [capitalised(column), profileValue(column, profile[column])]));

function drawnGroup(graph, id, members) {
  const width = pageWidth(), frame = { x: width / 2, y: HEIGHT / 2 - 4, rx: Math.min(width / 2 - 28, 190), ry: HEIGHT / 2 - 18 };
  const unsure = new Set(members.filter(isUnsure).map((member) => member.id));
  const { shapes, dots, weights } = graphShapes(graph, frame, id, unsure), drawn = dots.filter(({ role }) => role === "member").length;
  const names = dots.filter(({ role }, rank) => rank < MOST_NAMED || role !== "member")
    .map(({ id: node, name, x, y, r }) => ({ x, y: y + r + 7, lines: [clipped(name ?? node, 22)] }));
  const kinds = view.timeline.kinds.filter((kind) => dots.some((dot) => dot.id.startsWith(`${kind}:`)));
  return [
    svg("svg", { id: "members", viewBox: `0 0 ${width} ${HEIGHT}`, role: "img", "aria-label": "The members' graph" },
      shapes, labelsThatFit([...names, ...(weights.length <= MOST_WEIGHED ? weights : [])], width)),
    html("small", {}, kinds.map((kind) => [svg("svg", { class: "key", viewBox: "0 0 14 14" }, mark(`${kind}:`, 7, 7, 5, "currentColor")), `${kind}. `]),
      drawn < graph.size && `${drawn} of ${count(graph.size)} members. `, weights.length > 0 && "Thicker links are heavier. ",
      unsure.size > 0 && "Hollow members are unsure. ",
      drawn < dots.length && "At the rim: shared members on gold links, and the strongest ties outward on dashed ones."),
  ];
}

export async function alertPage(seq) {
  const set = { route: "alertMembers", question: { seq }, name: `alert-${seq}` };
  const [alert, listed] = await Promise.all([session.source("alert", { seq }), askMembers(set)]), { level, community, ts, heir } = alert;
  const now = heir && html("a", { class: "action", href: linkTo({ ...NOTHING_OPEN, [level]: community, at: "live" }) }, `The ${level} as it is now`);
  return [
    html("small", {}, `Alert “${alert.alert}” on ${level} ${community}${ts === null ? "" : ` · as it was at ${spokenTime(ts)}`}`),
    html("h3", {}, labelText(community, alert.label)), profileFacts(alert),
    drawnGroup(alert.drawing, community, []), memberList("Members then", set, listed),
    html("p", {}, heir ? [now, ` has ${plural(heir.size, "member")}, ${count(heir.kept)} of them from this alert.`] : `This ${level} has since ended.`),
  ];
}

function lifeOf(id, { state, lineage }, isKnown) {
  const birth = lineage.lanes.find((lane) => lane.id === id)?.points[0][1];
  if (state === "ended") return "This community has ended.";
  if (state === "absent") return isKnown ? "This community is not there at this time." : "There is no such community.";
  return state === "unborn" && ["This community has not formed yet. ",
    typeof birth === "number" && html("a", { class: "action", href: linkTo({ at: timeText(stopFrom(birth)) }) }, "Go there")];
}

function kinAndPast(id, { now, past, past_count, lineage, labels }) {
  const height = 28 * lineage.lanes.length + 26;
  return [
    lineage.lanes.length > 0 && [html("h4", {}, "Lineage"),
      svg("svg", { id: "own-lineage", viewBox: `0 0 ${pageWidth()} ${height}`, role: "group", "aria-label": "Its lineage" },
        lineageShapes(lineage, labels, pageWidth(), height)),
      lineage.has_more && moreButton(`kin ${id}`, lengthOf(`kin ${id}`, KIN))],
    now?.neighbours.length > 0 && [html("h4", {}, `Its ${now.neighbours.length} closest neighbours`), table(["Community", "Damped weight", "Shared"],
      now.neighbours.map((other) => [other.id, chip(other.id, labels[other.id]), brief(other.weight), count(other.shared_members)]))],
    past.length > 0 && [html("h4", {}, "History"), html("ol", { class: "changes", tabindex: -1 }, changeRows(past),
      past_count > past.length && html("li", { class: "divider" }, moreButton(`past ${id}`, past.length, past_count)))],
  ];
}

// Circles and regions are kept only for the present.
export async function groupPage(level, id) {
  const at = level === "community" ? timeShown() : null, set = { route: "groupMembers", question: { level, id, at }, name: dated(`${level}-${id}`, at) };
  const [listed, { rows: [profile] }, graphs, story] = await Promise.all([
    askMembers(set), session.source("table", { at, level, where: `community == ${id}`, limit: 1 }),
    at === null ? session.source("graphs", { level, ids: [id] }) : {},
    level === "community" && session.source("community", { id, at, changes: lengthOf(`past ${id}`, OWN_CHANGES), kin: lengthOf(`kin ${id}`, KIN) }),
  ]);
  if (!story && !profile) throw new Refusal(`There is no ${level} ${id} now.`);
  const label = profile?.label ?? story.labels[id], life = story && lifeOf(id, story, listed.total > 0), isChanceAlone = profile?.evidence <= 1;
  const flows = linkTo({ ...NOTHING_OPEN, view: "flows", of: at === null ? null : id, into: at === null ? id : null });
  return [
    headline(`${capitalised(level)} ${id}${story ? "" : " · now"}`, listed.at), label && html("h3", {}, chip(id, label, pageLink(level, id), false), traits(label)),
    life && html("p", {}, life), profile && profileFacts(profile),
    isChanceAlone && html("p", { class: "faint" }, "Chance alone could give such a group."),
    profile && at === null && editor(level, id, label),
    story.state === "alive" && view.timeline.stops.length > 0 &&
      html("p", {}, html("a", { class: "action", href: flows }, at === null ? "Where its members came from" : "Where its members went")),
    graphs[id] ? drawnGroup(graphs[id], id, listed.members) : profile && at === null && html("p", { class: "faint" }, "This report has no drawing of it."),
    !(story.state === "unborn" || (story.state === "absent" && at !== null)) && memberList(listed.is_alive ? "Members" : "Last members", set, listed), story && kinAndPast(id, story),
  ];
}
