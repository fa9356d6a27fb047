// The pages of an alert, a circle and a region, and the drawing that a community's page shares with them.

import { graphShapes } from "./graph.mjs";

const [HEIGHT, MOST_NAMED] = [340, 24];
const DURATIONS = [[86400, "d"], [3600, "h"], [60, "min"], [1, "s"]];

export const PROFILE_TITLES = {
  size: "At home", tightness: "Tightness", density: "Density", conductance: "Conductance", weight: "Weight", age: "Age", growth: "Growth", watched: "Watched",
  evidence: "Evidence",
};

export function profileValue(column, value) {
  if (value === null) return "–";
  if (column === "weight") return brief(value);
  if (column === "growth" && value > 0) return `+${count(value)}`;
  if (column !== "age") return ["size", "growth", "watched"].includes(column) ? count(value) : fixed(value);
  const [length, unit] = DURATIONS.find(([each]) => value >= each) ?? DURATIONS.at(-1);
  return `${count(value / length)}\u00a0${unit}`;
}

export function drawnGroup(graph, id) {
  const width = pageWidth(), frame = { x: width / 2, y: HEIGHT / 2 - 4, rx: Math.min(width / 2 - 28, 190), ry: HEIGHT / 2 - 18 };
  const { shapes, dots } = graphShapes(graph, frame, id), members = dots.filter(({ role }) => role === "member").length;
  const names = dots.filter(({ role }, rank) => rank < MOST_NAMED || role !== "member")
    .map(({ id: node, name, x, y, r }) => ({ x, y: y + r + 7, lines: [clipped(name ?? node, 22)] }));
  return [
    svg("svg", { id: "members", viewBox: `0 0 ${width} ${HEIGHT}`, role: "img", "aria-label": "The members' graph" }, shapes, labelsThatFit(names, width)),
    html("small", {}, members < graph.size && `${members} of ${count(graph.size)} members. `,
      members < dots.length && "At the rim: shared members on gold links, and the strongest ties outward on dashed ones."),
  ];
}

function groupPage(heading, profile, graph) {
  const members = graph?.nodes.filter(({ role }) => role === "member") ?? [];
  return [
    html("small", {}, heading), html("h3", {}, labelText(profile.community, profile.label)),
    facts(["size", "tightness", "density", "conductance", "weight"].map((column) => [PROFILE_TITLES[column], profileValue(column, profile[column])])),
    members.length > 0 && [
      drawnGroup(graph, profile.community), html("h4", {}, "Members"),
      html("ul", { id: "member-list" }, members.map((member) => html("li", {}, nodeAnchor(member)))),
    ],
  ];
}

async function alertPage(seq) {
  const alert = await session.source.alert({ seq }), { level, community, ts } = alert;
  const heading = `Alert “${alert.alert}” on ${level} ${community}${ts === null ? "" : ` · as it was at ${timeText(Math.floor(ts)).replace("T", " ")}`}`;
  const now = html("a", { class: "action", href: linkTo({ ...NOTHING_OPEN, [level]: community, at: "live" }) }, `The ${level} as it is now`);
  return [groupPage(heading, alert, alert.graph), html("p", {}, now)];
}

async function levelPage(level, id) {
  const [{ rows }, graphs] = await Promise.all([
    session.source.table({ at: null, level, where: `community == ${id}`, sort: "size", reverse: false, offset: 0, limit: 1 }),
    session.source.graphs({ level, ids: [id] }),
  ]);
  if (!rows.length) throw new Refusal(`There is no ${level} ${id} now.`);
  return groupPage(`${level === "circle" ? "Circle" : "Region"} ${id} · now`, rows[0], graphs[id]);
}

// The promise of the page that the address names, if it is one of these.
export function chosenGroupPage() {
  if (chosenNumber("alert") !== null) return alertPage(chosenNumber("alert"));
  const level = ["circle", "region"].find((each) => chosenNumber(each) !== null && view.status.settings.levels);
  return level && levelPage(level, chosenNumber(level));
}
