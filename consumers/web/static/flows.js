// Who went where between two times. An end of a flow is a community, null for none, or "other" for the small ones.

function flowTimes() {
  const { stops } = view.timeline, at = timeShown(), reach = Math.ceil(stops.length / 8);
  if (at === null) return [stops.at(-reach), null];
  const to = timeOf(chosen("to"));
  return [at, to !== null && to > at ? session.source.snap(to) : stops.filter((stop) => stop > at)[reach - 1] ?? null];
}

async function refreshFlows() {
  $("flow-dates").hidden = !view.timeline.stops.length;
  if ($("flow-dates").hidden) return show($("flows"), html("p", { class: "faint" }, "Flows need a history, and events with times."));
  const [from, to] = flowTimes(), of = chosenNumber("of");
  showTime($("flow-from"), from);
  showTime($("flow-to"), to ?? view.status.event_time);
  // In the present, a community is followed backwards.
  const subject = timeShown() === null ? { into: of } : { out_of: of };
  return answered("flows", session.source.flows({ start: from, end: to, ...subject }), ({ flows, before, after }) => {
    const label = (subject.into === undefined ? before : after)[of];
    show($("flow-subject"), of !== null && [chip(of, label), " ", html("a", { class: "action", href: linkTo({ of: null }) }, "Show all")]);
    const total = flows.reduce((sum, flow) => sum + flow.count, 0);
    $("map-note").textContent = `${plural(total, "node")} · width is their number`;
    if (!total) return show($("flows"), html("p", { class: "faint" }, "Nobody was there at these times."));
    const sides = [
      { end: "from", labels: before, at: timeText(from) },
      { end: "to", labels: after, at: to === null ? "live" : timeText(to) },
    ];
    const rows = of === null ? flows.filter((flow) => flow.from !== flow.to).slice(0, 40) : flows;
    const shown = of === null ? sides : [sides[subject.into === undefined ? 1 : 0]];
    show($("flows"), drawRibbons(flows, sides), table([...shown.map(({ end }) => (end === "to" ? "To" : "From")), "Nodes", "Who"], rows.map((flow) => [
      ...shown.map((side) => (typeof flow[side.end] === "number" ? chip(flow[side.end], side.labels[flow[side.end]], endLink(flow[side.end], side)) : endName(flow[side.end], side))),
      [count(flow.count), flow.from === flow.to && typeof flow.to === "number" && html("small", {}, " stayed")], someOf(flow.nodes, flow.count),
    ])));
  }, (message) => show($("flows"), html("p", { class: "faint" }, message)));
}

const endName = (id, side) => (id === null ? "In no community" : id === "other" ? "Smaller communities" : labelText(id, side.labels[id]));
const endColour = (id) => (typeof id === "number" ? colour(id) : "#8590a6");
const endLink = (id, side) => linkTo({ at: side.at, community: id, of: id, node: null });

function drawRibbons(flows, sides) {
  const width = $("flows").clientWidth - 28, margin = Math.min(240, Math.round(0.34 * width)), slot = width < 600 ? 38 : 24;
  const total = flows.reduce((sum, flow) => sum + flow.count, 0), unit = (flows.length > 16 ? 220 : 130) / total;
  const columns = sides.map(({ end }) => {
    const bars = new Map();
    for (const flow of flows) bars.set(flow[end], { id: flow[end], count: flow.count + (bars.get(flow[end])?.count ?? 0) });
    return bars;
  });
  const rank = ({ id }) => (id === null ? 2 : id === "other" ? 1 : 0);
  const stack = (bars, key) => [...bars.values()].sort((a, b) => rank(a) - rank(b) || key(a) - key(b)).reduce((y, bar) => {
    const room = Math.max(slot, bar.count * unit + 5);
    bar.top = bar.filled = y + (room - bar.count * unit) / 2;
    return y + room;
  }, 0);
  // A community on the right stands near those that its members came from, so few ribbons cross.
  const origin = (bar) => flows.reduce((sum, flow) => sum + (flow.to === bar.id ? flow.count * columns[0].get(flow.from).top : 0), 0) / bar.count;
  const heights = [stack(columns[0], (bar) => -bar.count), stack(columns[1], origin)], height = Math.max(...heights);
  columns.forEach((bars, at) => bars.forEach((bar) => (bar.top = bar.filled += (height - heights[at]) / 2)));
  const [x1, x2, middle] = [margin + 8, width - margin - 8, width / 2];
  const placed = flows.map((flow) => ({ flow, a: columns[0].get(flow.from), b: columns[1].get(flow.to) }));
  const ribbons = placed.sort((one, other) => one.a.top - other.a.top || one.b.top - other.b.top).map(({ flow, a, b }) => {
    const thick = flow.count * unit, [y1, y2] = [a, b].map((bar) => (bar.filled += thick) - thick);
    const d = `M${x1},${y1}C${middle},${y1} ${middle},${y2} ${x2},${y2}v${thick}C${middle},${y2 + thick} ${middle},${y1 + thick} ${x1},${y1 + thick}z`;
    const fill = endColour(columns[0].size === 1 ? flow.to : flow.from);
    return svg("path", { class: "ribbon", d, fill }, svg("title", {}, `${count(flow.count)}: ${endName(flow.from, sides[0])} → ${endName(flow.to, sides[1])}`));
  });
  const bars = columns.map((column, at) => [...column.values()].map(({ id, count: size, top }) => {
    const lines = wrapped(`${endName(id, sides[at])} (${count(size)})`, Math.floor((margin - 8) / 6.2), Math.floor(slot / 12));
    return svg(typeof id === "number" ? "a" : "g", typeof id === "number" ? { href: endLink(id, sides[at]) } : {},
      svg("rect", { x: at ? x2 : margin, y: top, width: 8, height: Math.max(1, size * unit), fill: endColour(id) }),
      svg("text", { "text-anchor": at ? "start" : "end" }, textLines(lines, at ? x2 + 14 : margin - 6, top + (size * unit) / 2)));
  }));
  return svg("svg", { width, height, role: "img", "aria-label": "Flows between the two times" }, ribbons, bars);
}

function listenToFlows() {
  onTimeTyped($("flow-from"), (ts) => travel({ at: timeText(ts), to: chosen("to") ?? $("flow-to").value }));
  onTimeTyped($("flow-to"), (ts) => travel({ at: timeText(flowTimes()[0]), to: timeText(ts) }));
}
