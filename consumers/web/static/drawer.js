// The page of one community or node, chosen by the address's fragment; and the search that leads there.

let memberPlaces = { community: null, places: new Map() };

async function drawDrawer() {
  const fragment = location.hash, wanted = new URLSearchParams(fragment.slice(1));
  const [community, node] = [wanted.get("community"), wanted.get("node")];
  $("drawer").hidden = !/^\d{1,15}$/.test(community) && !node;
  if ($("drawer").hidden) return show($("page"));
  let content;
  try {
    content = node ? await nodePage(node) : await communityPage(community);
  } catch (error) {
    content = html("p", {}, error instanceof Refusal ? error.message : "The service does not answer.");
  }
  if (location.hash === fragment) show($("page"), content);
}

const facts = (pairs) =>
  html("div", { class: "facts" }, pairs.map(([name, value]) => html("div", {}, html("small", {}, name), html("b", {}, value))));
const nameList = (names) => html("div", { class: "names" }, names.map((name) => html("a", { href: nodeLink(name) }, name)));
const table = (titles, rows) => html("table", {},
  html("tr", {}, titles.map((title) => html("th", {}, title))),
  rows.map((row) => html("tr", {}, row.map((cell) => html("td", {}, cell)))));

async function communityPage(id) {
  const page = session.report ? session.report.pages[id] : await get(`dashboard/communities/${id}`);
  const listed = session.report?.cover.find((community) => String(community.id) === id);
  const { now, past = [], labels = {} } = page ?? {};
  const heading = [html("small", {}, `Community ${id}`), html("h3", {}, chip(Number(id), labels[id] ?? listed?.central))];
  return [
    heading,
    now ? [
      facts([
        ["Members", count(now.size)], ["Shared", count(now.size - now.at_home)], ["Edges", count(now.edges)],
        ["Density", fixed(now.density, 3)], ["Conductance", fixed(now.conductance, 3)],
      ]),
      drawMembers(now),
      html("small", {}, `${now.nodes.length < now.size ? `${now.nodes.length} central members. ` : ""}Other colours are at home elsewhere.`),
      html("h4", {}, "Most central"), nameList(now.central),
      now.neighbours.length > 0 && [html("h4", {}, "Neighbours"), table(["Community", "Weight", "Shared"],
        now.neighbours.slice(0, 6).map((other) => [chip(other.id, other.central), brief(other.weight), count(other.shared_members)]))],
    ] : listed ? nameList(listed.members) : html("p", {}, past.length ? "This community has ended." : "There is no such community."),
    past.length > 0 && [html("h4", {}, "History"), html("ol", { class: "changes" }, changeRows(past, labels))],
  ];
}

function drawMembers({ id, nodes, links: edges }) {
  const [width, height] = [550, 380];
  if (memberPlaces.community !== id) memberPlaces = { community: id, places: new Map() };
  const strongest = Math.max(...nodes.map((node) => node.strength)), heaviest = Math.max(...edges.map((edge) => edge[2]));
  const discs = nodes.map((node) => ({
    ...node, ...memberPlaces.places.get(node.id), r: 3 + 7 * Math.sqrt(node.strength / strongest),
  }));
  const pull = Math.min(1, (1.2 * nodes.length) / edges.length);
  const links = edges.map(([a, b, weight]) => ({ a: discs[a], b: discs[b], share: Math.sqrt(weight / heaviest) }));
  arrange(discs, links.map((link) => ({ ...link, strength: pull * link.share })), width, height - 10, 20);
  memberPlaces.places = new Map(discs.map(({ id: name, x, y }) => [name, { x, y, settled: true }]));
  return svg("svg", { id: "members", viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": "The members' graph" },
    links.map(({ a, b, share }) => svg("line", {
      class: "link", x1: a.x, y1: a.y, x2: b.x, y2: b.y, "stroke-width": 0.4 + 1.6 * share, opacity: 0.12 + 0.3 * share,
    })),
    discs.map((disc) => svg("a", { href: nodeLink(disc.id) },
      svg("circle", { cx: disc.x, cy: disc.y, r: disc.r, fill: colour(disc.home) }), svg("title", {}, disc.id))),
    labelsThatFit(discs.slice(0, 24).map(({ id: name, x, y, r }) => ({ x, y: y + r + 8, lines: [clipped(name, 16)] }))));
}

async function nodePage(id) {
  const heading = [html("small", {}, "Node"), html("h3", {}, id)];
  if (session.report) {
    const own = session.report.cover.filter((community) => community.members.includes(id));
    const rows = own.map((each) => [chip(each.id, each.central), each.shared.includes(id) ? "shared" : "home"]);
    return [heading, table(["Community", "Place"], rows)];
  }
  const node = await get("api/v1/node", { id, history: view.overview?.has_history ?? false });
  const named = (community) => chip(community, view.names.get(community));
  const place = (community) => (community === node.home ? "home" : node.communities.includes(community) ? "shared" : "");
  const stays = (node.history ?? []).slice(-12).reverse(), span = view.status?.event_time - stays.at(-1)?.from_ts;
  const at = (seq, ts) => (seq === null ? "now" : moment(ts, span) || `#${seq}`);
  return [
    heading,
    node.home === null ? html("p", {}, "This node has no edges now.") : [
      facts([["Neighbours", count(node.degree)], ["Weight", brief(node.strength)], ["Communities", node.communities.length]]),
      html("h4", {}, "Where its weight goes"),
      table(["Community", "", "Links", "Share"],
        node.shares.slice(0, 8).map((tie) => [named(tie.community), place(tie.community), count(tie.links), meter(tie.share)])),
      html("h4", {}, "Stable links"),
      table(["Neighbour", "Kind", "Weight", "In common"], node.stable_links.slice(0, 10).map((link) => [
        html("a", { href: nodeLink(link.neighbour) }, link.neighbour), link.kind, brief(link.weight), count(link.common_neighbours),
      ])),
    ],
    stays.length > 0 && [html("h4", {}, "Homes, as reported"), table(["Community", "From", "Until"],
      stays.map((stay) => [named(stay.community), at(stay.from_seq, stay.from_ts), at(stay.until_seq, stay.until_ts)]))],
  ];
}

async function searchNodes() {
  const text = $("search").value;
  let names = [];
  if (text && session.report) {
    const everyone = new Set(session.report.cover.flatMap((community) => community.members));
    names = [...everyone].filter((name) => name.toLowerCase().includes(text.toLowerCase()));
    names.sort((one, other) => one.length - other.length);
  } else if (text) {
    names = await get("api/v1/nodes", { q: text, limit: 8 }).then((found) => found.nodes.map((node) => node.id), () => []);
  }
  if (text !== $("search").value) return;
  $("found").hidden = !text;
  const entries = names.slice(0, 8).map((name) => html("a", { href: nodeLink(name) }, name));
  show($("found"), (entries.length ? entries : [html("small", {}, "No such node")]).map((entry) => html("li", {}, entry)));
}
