// The homes in a report, at each of its times. Its frames hold the moves from one to the next, and a home is -1 where a
// node has none.

export function savedPast({ status, timeline: { stops }, nodes, frames, last_labels, stays, limits }) {
  const made = new Map(), frameOf = (at) => (at === null ? stops.length : stops.indexOf(at));

  function standing(at) {
    if (made.has(at)) return made.get(at);
    const homes = new Float64Array(nodes.length).fill(-1), labels = {};
    for (const { moved, to, labels: changed } of frames.slice(0, frameOf(at) + 1)) {
      for (const [index, place] of moved.entries()) homes[place] = to[index];
      Object.assign(labels, changed);
    }
    const members = Map.groupBy(homes.keys(), (place) => homes[place]);
    members.delete(-1);
    const ranked = [...members].map(([id, own]) => [id, own.length]).sort((a, b) => b[1] - a[1] || a[0] - b[0]);
    const label = (id) => (at !== null && members.has(id) ? labels[id] : last_labels[id]);
    if (made.size > 3) made.clear();
    return made.set(at, { homes, members, ranked, label }).get(at);
  }

  // By their two ends, the largest first.
  function flowing({ start = null, end = null, out_of = null, into = null }) {
    const [before, after] = [standing(start).homes, standing(end).homes];
    const followed = [...nodes.keys()].filter((place) =>
      (out_of !== null ? before[place] === out_of : into !== null ? after[place] === into : before[place] >= 0 || after[place] >= 0));
    const [from, to] = [before, after].map((homes) => {
      const groups = [...Map.groupBy(followed.filter((place) => homes[place] >= 0), (place) => homes[place])];
      const kept = groups.sort((a, b) => b[1].length - a[1].length || a[0] - b[0]).slice(0, limits.flow_ends).map(([id]) => id);
      return (place) => (homes[place] < 0 ? null : kept.includes(homes[place]) ? homes[place] : "other");
    });
    return [...Map.groupBy(followed, (place) => `${from(place) ?? "none"} ${to(place) ?? "none"}`)]
      .map(([key, places]) => ({ key, from: from(places[0]), to: to(places[0]), places })).sort((a, b) => b.places.length - a.places.length);
  }

  // Oldest first. Without the moves themselves, they begin and end at the report's times.
  function staysOf(place) {
    const moves = stays?.[place] ?? frames.flatMap(({ moved, to }, index) =>
      (moved.includes(place) ? [[stops[index] ?? status.event_time, to[moved.indexOf(place)]]] : []));
    return moves.flatMap(([from_ts, community], index) =>
      (community > 0 ? { community, from_ts, until_ts: moves[index + 1]?.[0] ?? null, lasts: index + 1 === moves.length } : []));
  }

  return { frameOf, standing, flowing, staysOf };
}
