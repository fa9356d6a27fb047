// The panels' questions, answered from a report. Its frames hold the moves from each of its times to the next.

function savedSource({ status, timeline, story, nodes, frames, last_labels, last_members, changes, lanes, details, shared, limits, circles, graphs, watched, digests, alerts, profiles, level_labels }) {
  const { stops } = timeline, places = new Map(nodes.map(([id], place) => [id, place])), made = new Map(), marked = new Set(watched);
  const named = (place) => ({ id: nodes[place][0], name: nodes[place][1], watched: marked.has(nodes[place][0]) });
  const described = (place) => ({ ...named(place), attributes: nodes[place][2] ?? {} });
  const shownName = (place) => nodes[place][1] ?? nodes[place][0];
  const frameOf = (at) => (at === null ? stops.length : stops.indexOf(at));

  // A home is -1 where a node has none.
  function standing(at) {
    if (made.has(at)) return made.get(at);
    const homes = new Float64Array(nodes.length).fill(-1), members = new Map(), labels = {};
    for (const { moved, to, labels: changed } of frames.slice(0, frameOf(at) + 1)) {
      moved.forEach((place, index) => (homes[place] = to[index]));
      Object.assign(labels, changed);
    }
    homes.forEach((home, place) => home >= 0 && (members.get(home)?.push(place) ?? members.set(home, [place])));
    const ranked = [...members].map(([id, own]) => [id, own.length]).sort((a, b) => b[1] - a[1] || a[0] - b[0]);
    const label = (id) => (members.has(id) ? labels[id] ?? { names: members.get(id).slice(0, 2).map(shownName) } : last_labels[id]);
    if (made.size > 3) made.clear();
    return made.set(at, { homes, members, ranked, label }).get(at);
  }

  const labelsAt = (at, ids) => Object.fromEntries(ids.map((id) => [id, standing(at).label(id)]));
  const partiesOf = (some) => some.flatMap((change) => [change.community, ...change.others]);
  const hasHappened = (change, at) => at === null || change.ts === null || change.ts <= at;
  const namedIn = (some) => [...partiesOf(some), ...some.flatMap((change) => change.returns ?? [])];
  const graphOf = (level, id) => graphs[level]?.[id] && { ...graphs[level][id],
    nodes: graphs[level][id].nodes.map(([place, home, role]) => ({ ...named(place), home, role: { m: "member", s: "shared", o: "outside" }[role] })) };
  const withNames = (at) => (change) => ({ ...change, labels: labelsAt(at, namedIn([change])), ...Object.fromEntries(["joined", "left"].map((key) =>
    [key, change[key] && { count: change[key].count, nodes: change[key].nodes.map(named) }])) });

  return {
    snap: (ts) => (ts >= status.event_time ? null : stops.findLast((stop) => stop <= ts) ?? stops[0]),
    timeline: async () => timeline,
    labels: async ({ at, ids }) => labelsAt(at, ids),
    inside: async (asked) => ({ communities: Object.fromEntries(asked.communities.map((id) => [id, circles[id] ?? []])) }),
    graphs: async ({ level, ids }) => Object.fromEntries(ids.map((id) => [id, graphOf(level, id)])),
    alert: async ({ seq }) => alerts.find((alert) => alert.seq === seq) ?? Promise.reject(new Refusal("That alert is not kept.")),

    async happened({ at }) {
      const spans = digests[frameOf(at)], ids = Object.values(spans).flatMap(({ notable, grown }) => [...namedIn(notable), ...grown.map(([id]) => id)]);
      return { spans, alerts: alerts.filter((alert) => hasHappened(alert, at)).slice(0, limits.alerts), labels: labelsAt(at, ids) };
    },

    async story({ at }) {
      const { ranked } = standing(at), sizeable = ranked.filter(([, size]) => size >= status.settings.min_size);
      const map = at === null ? story.map : { communities: (sizeable.length ? sizeable : ranked).slice(0, limits.map), links: [] };
      const labels = labelsAt(at, [...map.communities.slice(0, ARRANGED).map(([id]) => id), ...story.lineage.lanes.map(({ id }) => id)]);
      const total = ranked.reduce((sum, [, size]) => sum + size, 0);
      const then = { ts: at, nodes: total, communities: ranked.length, sizeable: sizeable.length, largest: ranked[0]?.[1] ?? 0 };
      return { ...story, map, labels, then: at === null ? null : then };
    },

    async table({ at, level, ...question }) {
      const rows = at === null ? profiles[level] : standing(at).ranked.map(([id, size]) => [id, null, size]);
      const label = at === null && level !== "community" ? (id) => level_labels[level][id] : standing(at).label;
      return { ...savedTablePage(rows, label, question), has_attributes: nodes.some((node) => node[2]) };
    },

    async feed({ at, kind, before = Infinity, limit }) {
      const isWanted = (change) => kind === "all" || (kind === "notable" ? change.notable !== false : change.type === kind);
      const all = changes.filter((change) => change.seq < before && hasHappened(change, at) && isWanted(change));
      const page = all.slice(-limit).reverse();
      return { changes: page.map(withNames(at)), has_older: all.length > limit };
    },

    async flows({ start, end, out_of = null, into = null }) {
      const [before, after] = [standing(start), standing(end)];
      const followed = [...nodes.keys()].filter((place) => (out_of !== null ? before.homes[place] === out_of
        : into !== null ? after.homes[place] === into : before.homes[place] >= 0 || after.homes[place] >= 0));
      const [from, to] = [before, after].map(({ homes }) => {
        const sizes = new Map();
        for (const place of followed) if (homes[place] >= 0) sizes.set(homes[place], 1 + (sizes.get(homes[place]) ?? 0));
        const kept = [...sizes].sort((a, b) => b[1] - a[1] || a[0] - b[0]).slice(0, limits.flow_ends).map(([id]) => id);
        return { kept, of: (place) => (homes[place] < 0 ? null : kept.includes(homes[place]) ? homes[place] : "other") };
      });
      const flows = [...Map.groupBy(followed, (place) => `${from.of(place)} ${to.of(place)}`).values()].map((some) =>
        ({ from: from.of(some[0]), to: to.of(some[0]), count: some.length, nodes: some.slice(0, limits.flow_nodes).map(named) }));
      return { flows: flows.sort((a, b) => b.count - a.count), before: labelsAt(start, from.kept), after: labelsAt(end, to.kept) };
    },

    async community({ id, at, limit }) {
      const own = changes.filter((change) => partiesOf([change]).includes(id)), past = own.filter((change) => hasHappened(change, at));
      const kinship = own.filter((change) => change.others.length), present = standing(at).members.get(id);
      const family = [...new Set([id, ...partiesOf(kinship.toReversed()), ...own.map((change) => change.returns)])]
        .filter((each) => lanes[each]).slice(0, limits.kin);
      const lastFrame = () => frames.slice(0, frameOf(at)).findLastIndex(({ to }) => to.includes(id));
      const isLater = at !== null && lanes[id]?.[0][1] > at;
      const state = present ? "alive" : isLater ? "unborn" : lanes[id] || lastFrame() >= 0 ? "ended" : "unknown";
      const guests = new Set(at === null ? shared[id] : []), now = at === null ? details[id] : null;
      const members = [...(present ?? (state === "ended" && last_members[id] || [])), ...guests];
      return {
        id, state, now, graph: at === null && graphOf("community", id), size: members.length,
        members: members.slice(0, limit ?? Infinity).map((place) => ({ ...described(place), shared: guests.has(place) })),
        past: past.slice(-limits.own_changes).reverse().map(withNames(at)),
        lineage: { start: story.lineage.start, lanes: family.map((each) => ({ id: each, points: lanes[each] })), changes: kinship },
        labels: labelsAt(at, [id, ...family, ...(now?.neighbours ?? []).map((other) => other.id)]),
      };
    },

    async node({ id, at }) {
      if (!places.has(id)) throw new Refusal("There is no such node.");
      const place = places.get(id), home = standing(at).homes[place], stays = [];
      frames.slice(0, frameOf(at) + 1).forEach(({ moved, to }, index) => {
        const community = to[moved.indexOf(place)], ts = stops[index] ?? status.event_time;
        if (community !== undefined && stays.at(-1)?.lasts) Object.assign(stays.at(-1), { lasts: false, until_ts: ts });
        if (community >= 0) stays.push({ community, from_ts: ts, lasts: true });
      });
      const labels = labelsAt(at, stays.map((stay) => stay.community));
      return { ...described(place), home: home < 0 ? null : home, now: null, stays: stays.slice(-limits.stays), labels };
    },

    async search({ q, at, limit }) {
      const wanted = q.toLowerCase(), { homes } = standing(at);
      const closeness = ([id, name, attributes]) => {
        const own = [id, name ?? id].map((text) => text.toLowerCase());
        if (own.some((text) => text.includes(wanted))) return own.includes(wanted) ? 0 : 1;
        return Object.values(attributes ?? {}).some((text) => text.toLowerCase().includes(wanted)) ? 2 : 3;
      };
      const found = nodes.map((node, place) => [closeness(node), homes[place] < 0, place]).filter(([distance]) => distance < 3);
      found.sort((a, b) => a[0] - b[0] || a[1] - b[1]);
      return found.slice(0, limit).map(([, isAbsent, place]) => ({ ...described(place), is_present: !isAbsent }));
    },
  };
}
