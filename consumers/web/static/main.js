// Keeps the panels in step with the address, and with the service.

const STATUS_MS = 1000;
const STORY_MS = 2000;
const TABS = { map: "Map", table: "Table", flows: "Flows" };
const NO_STORY = { map: { communities: [], links: [] }, lineage: { lanes: [] }, labels: {} };
const view = { status: null, story: NO_STORY, timeline: { stops: [] }, whole: null, graphsListedAt: -Infinity, drawnAtEvent: null };

function setState(text, tone, notice) {
  Object.assign($("state"), { textContent: text, className: tone });
  Object.assign($("notice"), { textContent: notice ?? "", hidden: !notice });
  document.body.classList.toggle("disconnected", tone === "bad");
}

const showsWholeHistory = () => timeShown() !== null || (view.whole ?? view.status?.phase === "ended");
const tabShown = () => (Object.hasOwn(TABS, chosen("view")) ? chosen("view") : "map");

function drawTabs() {
  show($("tabs"), Object.entries(TABS).map(([tab, title]) => html("a", { href: linkTo({ view: tab }), "aria-current": tab === tabShown() }, title)));
  if ($(`${tabShown()}-view`).hidden) $("map-note").textContent = "";
  for (const tab of Object.keys(TABS)) $(`${tab}-view`).hidden = tab !== tabShown();
}

function drawStory(story) {
  view.story = story;
  forgetOpenGroups();
  drawStatus();
  if (tabShown() === "map") drawMap(story.map, story.labels, story.then?.communities ?? story.comparison?.live?.communities);
  drawLineage(story.lineage, story.labels);
  if (story.comparison) drawComparison(story.comparison);
  Object.assign($("reach"), { textContent: showsWholeHistory() ? "Show recent" : "Show all", hidden: Boolean(session.report) || timeShown() !== null });
}

async function drawPanels() {
  if (!view.status.graph) return drawStory(NO_STORY);
  const refused = (message) => {
    drawStory(NO_STORY);
    sayIfEmpty($("map"), message);
  };
  await Promise.all([
    answered("story", session.source.story({ at: timeShown(), whole: showsWholeHistory() }), drawStory, refused),
    refreshHappened(), refreshFeed(), refreshDrawer(), { table: refreshTable, flows: refreshFlows }[tabShown()]?.(),
  ]);
}

// While the slider is dragged, the times that it passes during a round of questions are skipped.
const refreshing = { round: null, isOutdated: false };
function refreshPanels() {
  if (!view.status) return null;
  drawClock();
  drawTabs();
  refreshing.isOutdated = true;
  return (refreshing.round ??= (async () => {
    document.body.ariaBusy = true;
    while (refreshing.isOutdated) {
      refreshing.isOutdated = false;
      await drawPanels().catch((error) => console.error(error));
    }
    [refreshing.round, document.body.ariaBusy] = [null, false];
  })());
}

function drawStatus() {
  const { settings } = view.status, units = [[86400, "day"], [3600, "hour"], [60, "minute"], [1, "second"]];
  const span = (seconds, what) => {
    const [length, unit] = units.find(([each]) => seconds % each === 0) ?? units.at(-1);
    return seconds && `${seconds / length}-${unit} ${what}`;
  };
  const parts = [session.report?.title, span(settings.window, "window"), span(settings.half_life, "half-life")];
  $("subject").textContent = parts.filter(Boolean).join(" · ");
  drawFigures(view.status, view.story.comparison?.live, view.story.then);
}

async function listGraphs() {
  if (performance.now() - view.graphsListedAt < 5000 && session.graph !== null) return;
  const graphs = (await get("api/v1/graphs")).graphs.filter((graph) => graph.here !== false);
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

// A replay that has ended when the page opens starts at a time with something to see.
async function refreshStory(isOpening = false) {
  if (!view.status || document.body.classList.contains("disconnected")) return;
  const { graph, events } = view.status, opens = isOpening && chosen("at") === null;
  if (graph) view.timeline = await session.source.timeline({ opening: opens }).catch(() => view.timeline);
  if (opens && typeof view.timeline.opening === "number") return travel({ at: timeText(view.timeline.opening) });
  // Once the stream has passed the time shown, nothing in the panels changes with it but the lineage.
  const isSettled = timeShown() !== null && view.story.then && view.drawnAtEvent === events;
  view.drawnAtEvent = events;
  if (!isSettled) await refreshPanels();
}

// The next round starts after the last has ended, so that a slow service is never asked twice at once.
async function repeat(work, pause) {
  for (;;) {
    await new Promise((resolve) => setTimeout(resolve, pause));
    if (!document.hidden) await work().catch((error) => console.error(error));
  }
}

function listen() {
  [listenToClock, listenToSearch, listenToMap, listenToLevels, listenToFeed, listenToFlows, listenToTable, listenToHappened].forEach((listenTo) => listenTo());
  const root = document.documentElement;
  root.style.colorScheme = stored("localStorage", "theme") ?? "";
  $("theme").addEventListener("click", () => {
    const isDark = root.style.colorScheme ? root.style.colorScheme === "dark" : matchMedia("(prefers-color-scheme: dark)").matches;
    root.style.colorScheme = stored("localStorage", "theme", isDark ? "light" : "dark");
  });
  $("graph").addEventListener("change", () => location.assign(`?${new URLSearchParams({ graph: $("graph").value })}`));
  $("reach").addEventListener("click", () => {
    view.whole = !showsWholeHistory();
    refreshPanels();
  });
  $("page").addEventListener("click", ({ target }) => target.id === "download" && downloadMembers());
  addEventListener("keydown", ({ key }) => {
    if (key === "Escape") $("found").hidden ? $("close").click() : openResults(false);
  });
  addEventListener("hashchange", refreshPanels);
  addEventListener("resize", refreshPanels);
}

addEventListener("DOMContentLoaded", async () => {
  session.report = JSON.parse($("report").textContent);
  session.source = session.report ? savedSource(session.report) : servedSource;
  listen();
  if (session.report) {
    view.status = session.report.status;
    setState("Report", "", session.report.omissions);
    return refreshStory(true);
  }
  await refreshStatus();
  repeat(refreshStatus, STATUS_MS);
  await refreshStory(true);
  repeat(refreshStory, STORY_MS);
});
