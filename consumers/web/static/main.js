// Keeps the page current, or draws a report once.

const STATUS_MS = 1000;
const STORY_MS = 2000;
const NO_OVERVIEW = { map: { communities: [], links: [] }, feed: [], lineage: { lanes: [] }, labels: {} };
const view = { status: null, overview: null, names: new Map(), whole: null, graphsListedAt: -Infinity };

function setState(text, tone, notice) {
  Object.assign($("state"), { textContent: text, className: tone });
  Object.assign($("notice"), { textContent: notice ?? "", hidden: !notice });
  document.body.classList.toggle("disconnected", tone === "bad");
}

const showsWholeHistory = () => view.whole ?? view.status?.phase === "ended";

function drawStory() {
  const { status } = view, overview = view.overview ?? NO_OVERVIEW;
  if (!status) return;
  view.names = new Map(Object.entries(overview.labels).map(([id, names]) => [Number(id), names]));
  for (const { id, central } of overview.map.communities) view.names.set(id, central);
  drawMap(overview.map, overview.comparison?.live.communities);
  drawFeed(overview.feed, overview.labels);
  drawLineage(overview.lineage, overview.labels, status);
  if (overview.comparison) drawComparison(overview.comparison, status);
  $("reach").textContent = showsWholeHistory() ? "Show recent" : "Show all";
}

function drawStatus() {
  const { settings } = view.status, units = [[86400, "day"], [3600, "hour"], [60, "minute"], [1, "second"]];
  const span = (seconds, what) => {
    const [length, unit] = units.find(([each]) => seconds % each === 0) ?? units.at(-1);
    return seconds && `${seconds / length}-${unit} ${what}`;
  };
  const parts = [session.report?.title, span(settings.window, "window"), span(settings.half_life, "half-life")];
  $("subject").textContent = parts.filter(Boolean).join(" · ");
  drawFigures(view.status, view.overview?.comparison.live);
}

async function listGraphs() {
  if (performance.now() - view.graphsListedAt < 5000 && session.graph !== null) return;
  const { graphs } = await get("api/v1/graphs");
  view.graphsListedAt = performance.now();
  session.graph ??= graphs[0]?.name ?? null;
  const names = [...new Set([...graphs.map((graph) => graph.name), session.graph ?? []].flat())];
  $("graph").hidden = names.length < 2 && !graphs.some((graph) => graph.partition !== null);
  show($("graph"), names.map((name) => html("option", { value: name }, name)));
  $("graph").value = session.graph;
}

async function refreshStatus() {
  try {
    await listGraphs();
    view.status = await get("api/v1/status");
    const { problems, phase } = view.status;
    if (problems.length) setState("Not ready", "warn", `Not ready: ${problems.join("; ")}.`);
    else setState(phase === "ended" ? "Replay ended" : "Live", phase === "ended" ? "" : "good");
    drawStatus();
  } catch (error) {
    if (error instanceof Refusal) setState("Not here", "bad", error.message);
    else setState("Disconnected", "bad", "The service does not answer. These are the last figures; trying again.");
  }
}

async function refreshStory() {
  if (view.status?.graph && !document.body.classList.contains("disconnected")) {
    view.overview = await get("dashboard/story", { whole: showsWholeHistory() }).catch(() => view.overview);
    drawStatus();
    await drawDrawer();
  }
  drawStory();
}

// The next round starts after the last has ended, so that a slow service is never asked twice at once.
async function repeat(work, pause) {
  for (;;) {
    await new Promise((resolve) => setTimeout(resolve, pause));
    if (!document.hidden) await work().catch((error) => console.error(error));
  }
}

function listen() {
  let typing;
  $("search").addEventListener("input", () => {
    clearTimeout(typing);
    typing = setTimeout(searchNodes, 150);
  });
  $("search").addEventListener("keydown", async ({ key }) => {
    if (key === "Enter") await searchNodes().then(() => $("found").querySelector("a")?.click());
  });
  $("found").addEventListener("click", () => ($("found").hidden = true));
  $("graph").addEventListener("change", () => location.assign(`?${new URLSearchParams({ graph: $("graph").value })}`));
  $("reach").addEventListener("click", () => {
    view.whole = !showsWholeHistory();
    refreshStory();
  });
  addEventListener("keydown", ({ key }) => {
    if (key === "Escape") [location.hash, $("found").hidden] = ["", true];
  });
  addEventListener("hashchange", drawDrawer);
  addEventListener("resize", drawStory);
}

addEventListener("DOMContentLoaded", async () => {
  session.report = JSON.parse($("report").textContent);
  listen();
  if (session.report) {
    Object.assign(view, { status: session.report.status, overview: session.report.overview });
    $("reach").hidden = true;
    setState("Report", "");
    drawStatus();
    drawStory();
    return drawDrawer();
  }
  await refreshStatus();
  repeat(refreshStatus, STATUS_MS);
  await refreshStory();
  repeat(refreshStory, STORY_MS);
});
