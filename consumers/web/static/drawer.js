// The page of one community or node, at the time shown.

const LISTED_AT_FIRST = 200;

const pageWidth = () => $("page").clientWidth;
const facts = (pairs) =>
  html("div", { class: "facts" }, pairs.map(([name, value]) => html("div", {}, html("small", {}, name), html("b", {}, value))));

async function refreshDrawer() {
  const [community, node, at] = [chosenNumber("community"), chosen("node"), timeShown()];
  const other = chosenGroupPage();
  $("drawer").hidden = community === null && !node && !other;
  $("close").href = linkTo(NOTHING_OPEN);
  if ($("drawer").hidden) return answered("drawer", Promise.resolve(), () => show($("page")));
  if (other) return answered("drawer", other, (parts) => show($("page"), parts), (message) => show($("page"), html("p", {}, message)));
  const limit = chosenNumber("members") === community ? null : LISTED_AT_FIRST;
  const asking = node ? session.source.node({ id: node, at }) : session.source.community({ id: community, at, limit });
  return answered("drawer", asking,
    (page) => show($("page"), node ? nodePage(page, at) : communityPage(page, at)),
    (message) => show($("page"), html("p", {}, message)));
}

const headline = (what, at) => html("small", {}, what, at !== null && ` · as of ${timeText(at).replace("T", " ")}`);

function communityPage({ id, state, size, members, now, graph, past, lineage, labels }, at) {
  if (state === "unknown") return [headline(`Community ${id}`, at), html("p", {}, "There is no such community.")];
  const height = 28 * lineage.lanes.length + 26;
  const birth = lineage.lanes.find((lane) => lane.id === id)?.points[0][1];
  return [
    headline(`Community ${id}`, at), html("h3", {}, chip(id, labels[id])),
    state === "ended" && html("p", {}, "This community has ended."),
    state === "unborn" && html("p", {}, "This community has not formed yet. ",
      typeof birth === "number" && html("a", { class: "action", href: linkTo({ at: timeText(stopFrom(birth)) }) }, "Go there")),
    state === "alive" && facts(now ? [
      ["Members", count(now.size)], ["Shared", count(now.size - now.at_home)], ["Edges", count(now.edges)],
      ["Density", fixed(now.density, 3)], ["Conductance", fixed(now.conductance, 3)],
    ] : [["Members", count(size)]]),
    state === "alive" && view.timeline.stops.length > 0 && html("p", {},
      html("a", { class: "action", href: linkTo({ view: "flows", of: id }) }, at === null ? "Where its members came from" : "Where its members went")),
    graph && drawnGroup(graph, id),
    lineage.lanes.length > 0 && [html("h4", {}, "Lineage"),
      svg("svg", { id: "own-lineage", viewBox: `0 0 ${pageWidth()} ${height}`, role: "img", "aria-label": "Its lineage" },
        lineageShapes(lineage, labels, pageWidth(), height))],
    members.length > 0 && [
      html("h4", {}, state === "ended" ? "Last members" : "Members", html("button", { id: "download", type: "button" }, "Download CSV")),
      html("ul", { id: "member-list" }, members.map((member) => html("li", {}, nodeAnchor(member),
        html("small", {}, [...Object.values(member.attributes), member.shared ? "shared" : []].flat().join(" · "))))),
      size > members.length && html("p", {}, html("a", { class: "action", href: linkTo({ members: id }) }, `Show all ${count(size)}`)),
    ],
    now?.neighbours.length > 0 && [html("h4", {}, "Neighbours"), table(["Community", "Weight", "Shared"],
      now.neighbours.map((other) => [chip(other.id, labels[other.id]), brief(other.weight), count(other.shared_members)]))],
    past.length > 0 && [html("h4", {}, "History"), html("ol", { class: "changes" }, changeRows(past))],
  ];
}

// Text that a spreadsheet would run as a formula gets an apostrophe before it, as in an export.
const csvCell = (text) => `"${text.replace(/^(?=[' ]*[=+\-@\t\r])/, "'").replaceAll('"', '""')}"`;

async function downloadMembers() {
  const id = chosenNumber("community"), at = timeShown();
  const { members } = await session.source.community({ id, at, limit: null });
  const titles = [...new Set(members.flatMap((member) => Object.keys(member.attributes)))];
  const rows = members.map(({ id: node, name, shared, attributes }) =>
    [String(id), node, String(!shared), name ?? "", ...titles.map((title) => (Object.hasOwn(attributes, title) ? attributes[title] : ""))]);
  const lines = [["community", "node", "home", "name", ...titles], ...rows].map((row) => `${row.map(csvCell).join(",")}\r\n`);
  const href = URL.createObjectURL(new Blob(["\ufeff", ...lines], { type: "text/csv" }));
  html("a", { href, download: `community-${id}${at === null ? "" : `-${timeText(at).slice(0, 10)}`}.csv` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

function nodePage({ id, name, watched, attributes, home, now, stays, labels }, at) {
  const named = (community) => chip(community, labels[community]);
  const place = (community) => (community === home ? "home" : now.communities.includes(community) ? "shared" : "");
  const span = view.status.event_time - stays[0]?.from_ts;
  const visit = ({ community, from_ts }) => linkTo({ community, node: null, at: from_ts === null ? "live" : timeText(from_ts) });
  return [
    headline(name ? `Node ${id}` : "Node", at), html("h3", watched ? { class: "watched" } : {}, name ?? id),
    facts(Object.entries(attributes)),
    html("p", { id: "home" }, home === null ? (at === null ? "This node has no edges now." : "This node is in no community at this time.") : ["At home in ", named(home)]),
    now && [
      facts([["Neighbours", count(now.degree)], ["Weight", brief(now.strength)], ["Communities", now.communities.length]]),
      html("h4", {}, "Where its weight goes"),
      table(["Community", "", "Links", "Share"],
        now.shares.map((tie) => [named(tie.community), place(tie.community), count(tie.links), meter(tie.share)])),
      html("h4", {}, "Stable links"),
      table(["Neighbour", "Kind", "Weight", "In common"],
        now.stable_links.map((link) => [nodeAnchor(link), link.kind, brief(link.weight), count(link.common_neighbours)])),
    ],
    stays.length > 0 && [html("h4", {}, session.report ? "Homes, at the report's times" : "Homes"), table(["Community", "From", "Until"],
      stays.toReversed().map((stay) => [
        chip(stay.community, labels[stay.community], visit(stay)),
        html("time", {}, moment(stay.from_ts, span)), html("time", {}, stay.lasts ? "now" : moment(stay.until_ts, span)),
      ]))],
  ];
}
