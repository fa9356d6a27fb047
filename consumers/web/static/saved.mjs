// The panels' questions, answered from a report. dashboard/routes.py answers them for the service, and a test holds the
// two together.

import { Refusal } from "./refusal.mjs";
import { savedPast } from "./saved-past.mjs";
import { savedTable } from "./saved-table.mjs";
import { plain, wordsIn } from "./texts.mjs";

const ROLES = { m: "member", s: "shared", o: "outside" };
const SPANS = ["hour", "day", "week"];

const partiesOf = (changes) => changes.flatMap((change) => [change.community, ...change.others]);
const namedIn = (changes) => changes.flatMap((change) => [change.community, ...change.others, change.returns ?? []].flat());
const hasHappened = ({ ts }, at) => at === null || ts === null || ts <= at;

export function savedSource(report) {
  const { status, story, nodes, changes, alerts, lanes, levels, limits } = report, { frameOf, standing, flowing, staysOf } = savedPast(report);
  const places = new Map(nodes.map(([id], place) => [id, place])), watched = new Set(report.watched);
  const named = (place) => ({ id: nodes[place][0], name: nodes[place][1], ...(watched.has(nodes[place][0]) && { watched: true }) });
  const described = (place) => ({ ...named(place), attributes: nodes[place][2] ?? {} });
  const listed = (some, limit) => ({ total: some.length, members: some.slice(0, limit ?? Infinity).map(described) });
  const labelsAt = (at, ids) => Object.fromEntries(ids.map((id) => [id, standing(at).label(id)]).filter(([, label]) => label));
  const someMovers = ({ count: total, nodes: some }) => ({ count: total, nodes: some.slice(0, limits.named).map(named) });
  const told = (at) => (change) => ({
    ...change, joined: someMovers(change.joined), left: someMovers(change.left),
    labels: Object.fromEntries(namedIn([change]).map((id) => [id, standing(at).label(id) ?? null])),
  });
  const heading = ({ drawing: _, heir: __, ...fields }) => fields;

  function found(items, seq, what) {
    const item = items.find((each) => each.seq === seq);
    if (!item) throw new Refusal(`That ${what} is not kept.`);
    return item;
  }

  function graphOf(level, id) {
    const graph = levels[level].graphs[id];
    return graph && { ...graph, nodes: graph.nodes.map(([place, home, role]) => ({ ...named(place), home, role: ROLES[role] })) };
  }

  const source = {
    timeline: () => report.timeline,
    labels: ({ at = null, ids }) => labelsAt(at, ids),
    inside: ({ communities }) => Object.fromEntries(communities.map((id) => [id, report.circles[id] ?? []])),
    graphs: ({ level, ids }) => Object.fromEntries(ids.map((id) => [id, graphOf(level, id)]).filter(([, graph]) => graph)),
    table: (question) => savedTable(report, standing(question.at ?? null), question),

    story({ at = null, lanes: wanted = 0 }) {
      const { ranked } = standing(at), sizeable = ranked.filter(([, size]) => size >= status.settings.min_size);
      const [few, many] = report.lineages, lineage = wanted > few.lanes.length && few.has_more ? { ...many, is_cut: many.has_more } : few;
      const map = at === null ? story.map : { communities: (sizeable.length ? sizeable : ranked).slice(0, limits.map), links: [] };
      const labels = labelsAt(at, [...map.communities.slice(0, limits.labelled).map(([id]) => id), ...lineage.lanes.map(({ id }) => id)]);
      const total = ranked.reduce((sum, [, size]) => sum + size, 0);
      const then = { ts: at, nodes: total, communities: ranked.length, sizeable: sizeable.length, largest: ranked[0]?.[1] ?? 0 };
      return { ...story, at, map, labels, lineage, ...(at !== null && { then, evident: null }) };
    },

    happened({ at = null, span: wanted, alerts: alertCount, notable: notableCount, grown: grownCount }) {
      const digest = report.digests[frameOf(at)], span = wanted ?? SPANS.find((each) => digest[each]?.notable_count) ?? "week";
      const { notable_count = 0, notable: kept = [], grown: growth = null } = digest[span] ?? {};
      const notable = kept.slice(0, notableCount), grown = growth?.slice(0, Math.min(grownCount, limits.listed)) ?? null;
      return {
        at, span, notable_count, notable, grown, ...(growth && { has_more_grown: growth.length > grown.length }),
        alerts: alerts.filter((alert) => hasHappened(alert, at)).slice(0, alertCount).map(heading),
        first_alert: alerts.at(-1)?.seq ?? status.last_alert + 1,
        labels: labelsAt(at, [...namedIn(notable), ...(grown ?? []).map(([id]) => id)]),
      };
    },

    alert({ seq }) {
      const alert = found(alerts, seq, "alert");
      return { ...alert, drawing: { ...alert.drawing, nodes: alert.drawing.nodes.map((place) => ({ ...named(place), role: "member" })) } };
    },

    alertMembers({ seq, limit }) {
      const { size, drawing } = found(alerts, seq, "alert");
      return { ...listed(drawing.nodes.toSorted((a, b) => a - b), limit), left_out: size - drawing.nodes.length };
    },

    feed({ at = null, kind, before, limit }) {
      const isWanted = (change) => kind === "all" || (kind === "notable" ? change.notable !== false : change.type === kind);
      const all = changes.filter((change) => change.seq < (before ?? Infinity) && hasHappened(change, at) && isWanted(change));
      return { at, changes: all.slice(-limit).reverse().map(told(at)), has_older: all.length > limit };
    },

    movers({ seq, side, limit }) {
      const { count: total, nodes: some } = found(changes, seq, "change")[side];
      return { ...listed(some, limit), ...(total > some.length && { left_out: total - some.length }) };
    },

    flows({ start = null, end = null, ...followed }) {
      const all = flowing({ start, end, ...followed }), ends = (side) => all.map((flow) => flow[side]).filter((id) => typeof id === "number");
      const flows = all.map(({ from, to, places: some }) => ({ from, to, count: some.length, nodes: some.slice(0, limits.flow_nodes).map(named) }));
      return { start, end, flows, before: labelsAt(start, ends("from")), after: labelsAt(end, ends("to")) };
    },

    flowMembers({ flow = null, limit, ...followed }) {
      const answer = listed(flowing(followed).flatMap(({ key, places: some }) => (flow === null || key === flow ? some : [])), limit);
      const [before, after] = [followed.start, followed.end].map((at) => standing(at ?? null).homes);
      const home = (homes, { id }) => (homes[places.get(id)] < 0 ? null : homes[places.get(id)]);
      return { ...answer, members: answer.members.map((member) => ({ ...member, from: home(before, member), to: home(after, member) })) };
    },

    groupMembers({ level, id, at = null, limit }) {
      const { homes, confidence } = levels[level], isNow = at === null;
      const own = homes && isNow ? [...homes.keys()].filter((place) => homes[place] === id) : standing(at).members.get(id) ?? [];
      const last = own.length || homes ? own : report.last_members[id] ?? [], guests = (isNow && !homes && report.shared[id]) || [];
      const { total, members } = listed([...last, ...guests], limit);
      const sure = (index) => (isNow && index < own.length ? confidence[own[index]] ?? null : null);
      return { at, total, is_alive: own.length > 0, members: members.map((member, index) => ({ ...member, shared: index >= last.length, confidence: sure(index) })) };
    },

    community({ id, at = null, changes: changeCount, kin }) {
      const own = changes.filter((change) => partiesOf([change]).includes(id)), past = own.filter((change) => hasHappened(change, at)).reverse();
      const kinship = own.filter((change) => change.others.length).map(({ joined: _, left: __, ...change }) => change);
      const family = [...new Set([id, ...partiesOf(kinship.toReversed()), ...own.flatMap((change) => change.returns ?? [])])];
      const now = (at === null && report.details[id]) || null, drawn = family.slice(0, kin);
      return {
        at, now, state: standing(at).members.has(id) ? "alive" : past.length ? "ended" : own.length ? "unborn" : "absent",
        past: past.slice(0, changeCount).map(told(at)), past_count: past.length,
        lineage: {
          start: own.length ? story.lineage.start : null, changes: kinship, has_more: family.length > kin,
          lanes: drawn.filter((each) => lanes[each]).map((each) => ({ id: each, points: lanes[each] })),
        },
        labels: labelsAt(at, [...drawn, ...(now?.neighbours ?? []).map((other) => other.id)]),
      };
    },

    node({ id, at = null, stays: stayCount }) {
      if (!places.has(id)) throw new Refusal("There is no such node.");
      const place = places.get(id), home = standing(at).homes[place];
      const begun = staysOf(place).filter((stay) => hasHappened({ ts: stay.from_ts }, at)).reverse(), stays = begun.slice(0, stayCount);
      const labels = labelsAt(at, [...stays.map((stay) => stay.community), home]);
      return { ...described(place), at, home: home < 0 ? null : home, now: null, stays, stay_count: begun.length, labels };
    },

    search({ q, at = null, limit }) {
      const words = wordsIn(q), { homes } = standing(at), inOrder = (some) => some.toSorted().join(" ");
      const distance = ([id, name, attributes]) => {
        const own = [id, name ?? id].map(plain), hasAll = (texts) => words.every((word) => texts.join(" ").includes(word));
        if (!hasAll([...own, ...Object.values(attributes ?? {}).map(plain)])) return null;
        if (id === q) return -1;
        return own.some((text) => inOrder(wordsIn(text)) === inOrder(words)) ? 0 : hasAll(own) ? 1 : 2;
      };
      const all = nodes.map((node, place) => [distance(node), homes[place] < 0, place]).filter(([far]) => far !== null);
      all.sort((a, b) => a[0] - b[0] || a[1] - b[1]);
      return { total: all.length, nodes: all.slice(0, limit).map(([, isAbsent, place]) => ({ ...described(place), is_present: !isAbsent })) };
    },
  };
  return async (route, question) => source[route](question);
}
