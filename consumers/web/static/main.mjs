// Keeps the panels in step with the address, and with the service.

import { chosen, linkTo, stored } from "./address.mjs";
import { drawClock, listenToClock, stopPlaying } from "./clock.mjs";
import { $, html, sayIfEmpty, show } from "./dom.mjs";
import { refreshDrawer } from "./drawer.mjs";
import { saveEdit } from "./editor.mjs";
import { listenToFeed, refreshFeed } from "./feed.mjs";
import { drawFigures } from "./figures.mjs";
import { listenToFlows, refreshFlows } from "./flows.mjs";
import { listenToHappened, refreshHappened } from "./happened.mjs";
import { listenToLevels } from "./levels.mjs";
import { drawLineage } from "./lineage.mjs";
import { drawMap, listenToMap } from "./map.mjs";
import { download } from "./member-list.mjs";
import { forgetOpenGroups } from "./open-groups.mjs";
import { Refusal } from "./refusal.mjs";
import { drawComparison } from "./reruns.mjs";
import { savedSource } from "./saved.mjs";
import { listenToSearch, openResults } from "./search.mjs";
import { request, servedSource } from "./served.mjs";
import { answered, excuse, lengthen, lengthOf, session, timeShown, travel, view } from "./session.mjs";
import { listenToTable, refreshTable } from "./table.mjs";
import { count, timeText } from "./wording.mjs";

const STATUS_MS = 1000;
const STORY_MS = 2000;
const SLOW_MS = 4000;
const LANES = 16;
const TABS = { map: "Map", table: "Table", flows: "Flows" };
const NO_STORY = { map: { communities: [], links: [] }, lineage: { lanes: [] }, labels: {} };
const page = { story: NO_STORY, isWhole: null, graphsListedAt: -Infinity, drawnAtEvent: null, round: null, isOutdated: false };

function setState(text, tone, notice) {
  Object.assign($("state"), { textContent: text, className: tone });
  Object.assign($("notice"), { textContent: notice ?? "", hidden: !notice });
  document.body.classList.toggle("disconnected", tone === "bad");
}

const showsWholeHistory = () => timeShown() !== null || (page.isWhole ?? view.status?.phase === "ended");
const tabShown = () => (Object.hasOwn(TABS, chosen("view")) ? chosen("view") : "map");

function drawTabs() {
  show($("tabs"), Object.entries(TABS).map(([tab, title]) => html("a", { href: linkTo({ view: tab }), "aria-current": tab === tabShown() }, title)));
  if ($(`${tabShown()}-view`).hidden) {
    $("map-note").textContent = "";
    if (page.story !== NO_STORY) $("map-panel").scrollIntoView({ block: "nearest" });
  }
  for (const tab of Object.keys(TABS)) $(`${tab}-view`).hidden = tab !== tabShown();
}

function drawStory(story) {
  page.story = story;
  view.evident = story.evident ? new Set(story.evident) : null;
  forgetOpenGroups();
  drawStatus();
  if (tabShown() === "map") drawMap(story.map, story.labels, story.then?.communities ?? story.comparison?.live?.communities);
  drawLineage(story.lineage, story.labels);
  drawComparison(story.comparison);
  Object.assign($("reach"), { textContent: showsWholeHistory() ? "Show recent" : "Show all", hidden: Boolean(session.report) || timeShown() !== null });
}

// The story comes first, as it says which groups the lists show as pale.
async function drawPanels() {
  view.hasFailed = false;
  if (!view.status.graph) return drawStory(NO_STORY);
  await answered("story", session.source("story", { at: timeShown(), whole: showsWholeHistory(), lanes: lengthOf("lanes", LANES) }), drawStory, (message) => {
    stopPlaying();
    drawStory(NO_STORY);
    for (const panel of ["map", "lineage"]) sayIfEmpty($(panel), message);
  });
  await Promise.all([refreshHappened(), refreshFeed(), refreshDrawer(), { table: refreshTable, flows: refreshFlows }[tabShown()]?.()]);
}

// While the slider is dragged, the times that it passes during a round of questions are skipped.
async function drawUntilCurrent() {
  document.body.ariaBusy = true;
  while (page.isOutdated) {
    page.isOutdated = false;
    await drawPanels().catch((error) => console.error(error));
  }
  [page.round, document.body.ariaBusy] = [null, false];
}

function refreshPanels() {
  if (!view.status) return null;
  drawClock();
  drawTabs();
  page.isOutdated = true;
  page.round ??= drawUntilCurrent();
  return page.round;
}

function drawStatus() {
  const { settings } = view.status, units = [[86400, "day"], [3600, "hour"], [60, "minute"], [1, "second"]];
  const span = (seconds, what) => {
    const [length, unit] = units.find(([each]) => seconds % each === 0) ?? units.at(-1);
    return seconds && `${seconds / length}-${unit} ${what}`;
  };
  const parts = [session.report?.title, span(settings.window, "window"), span(settings.half_life, "half-life")];
  $("subject").textContent = parts.filter(Boolean).join(" · ");
  drawFigures(view.status, page.story.comparison?.live, page.story.then ?? (timeShown() === null ? null : {}));
}

async function listGraphs() {
  if (performance.now() - page.graphsListedAt < 5000 && session.graph !== null) return;
  const graphs = (await request("api/v1/graphs")).graphs.filter((graph) => graph.here !== false);
  page.graphsListedAt = performance.now();
  session.graph ??= graphs[0]?.name ?? null;
  const names = [...new Set([...graphs.map((graph) => graph.name), session.graph ?? []].flat())];
  $("graph").hidden = names.length < 2 && !graphs.some((graph) => graph.partition !== null);
  show($("graph"), names.map((name) => html("option", { value: name }, name)));
  $("graph").value = session.graph;
}

async function refreshStatus() {
  const waiting = setTimeout(() => setState("No answer", "bad", "The service is slow to answer. These are the last figures."), SLOW_MS);
  try {
    await listGraphs();
    view.status = await request("api/v1/status");
    const { problems, phase } = view.status;
    if (problems.length) setState("Not ready", "warn", `Not ready: ${problems.join("; ")}.`);
    else setState(phase === "ended" ? "Replay ended" : "Live", phase === "ended" ? "" : "good");
    drawStatus();
  } catch (error) {
    if (error instanceof Refusal) setState("Not here", "bad", error.message);
    else setState("Disconnected", "bad", "The service does not answer. These are the last figures; trying again.");
  }
  clearTimeout(waiting);
}

// A replay that has ended when the page opens starts at a time with something to see.
async function refreshStory(isOpening = false) {
  if (!view.status || document.body.classList.contains("disconnected")) return;
  const { graph, events } = view.status, opens = isOpening && chosen("at") === null;
  if (graph) view.timeline = await session.source("timeline", { opening: opens }).catch(() => view.timeline);
  if (opens && typeof view.timeline.opening === "number") return travel({ at: timeText(view.timeline.opening) });
  // Once the stream has passed the time shown, nothing in the panels changes with it but the lineage.
  const isSettled = timeShown() !== null && page.story.then && page.drawnAtEvent === events && !view.hasFailed;
  page.drawnAtEvent = events;
  if (!isSettled) await refreshPanels();
}

// The next round starts after the last has ended, so that a slow service is never asked twice at once.
async function repeat(work, pause) {
  for (;;) {
    await new Promise((resolve) => setTimeout(resolve, pause));
    if (!document.hidden) await work().catch((error) => console.error(error));
  }
}

function tellOfDownload(error) {
  Object.assign($("failure"), { hidden: !error, textContent: error ? `Nothing was downloaded. ${excuse(error)}` : "" });
  if (error) setTimeout(tellOfDownload, 10000);
}

function listen() {
  for (const listenTo of [listenToClock, listenToSearch, listenToMap, listenToLevels, listenToFeed, listenToFlows, listenToTable, listenToHappened]) listenTo();
  const root = document.documentElement;
  root.style.colorScheme = stored("localStorage", "theme") ?? "";
  $("theme").addEventListener("click", () => {
    const isDark = root.style.colorScheme ? root.style.colorScheme === "dark" : matchMedia("(prefers-color-scheme: dark)").matches;
    root.style.colorScheme = stored("localStorage", "theme", isDark ? "light" : "dark");
  });
  $("graph").addEventListener("change", () => location.assign(`?${new URLSearchParams({ graph: $("graph").value })}`));
  $("reach").addEventListener("click", () => {
    page.isWhole = !showsWholeHistory();
    refreshPanels();
  });
  addEventListener("click", ({ target }) => {
    if (target.matches(".more")) lengthen(target);
    if (target.matches(".download")) download(target).then(() => tellOfDownload(null), tellOfDownload);
  });
  $("page").addEventListener("submit", (event) => {
    event.preventDefault();
    saveEdit(event.target);
  });
  addEventListener("keydown", ({ key }) => {
    if (key === "Escape") $("found").hidden ? $("close").click() : openResults(false);
  });
  addEventListener("hashchange", refreshPanels);
  addEventListener("resize", refreshPanels);
}

const report = JSON.parse($("report").textContent);
Object.assign(session, { report, source: report ? savedSource(report) : servedSource, refresh: refreshPanels });
listen();
if (report) {
  const { status, changes, change_count } = report;
  view.status = status;
  setState("Report", "", change_count > changes.length ? `This report keeps ${count(changes.length)} of ${count(change_count)} changes: notable ones, and large ones, first.` : null);
  await refreshStory(true);
} else {
  await refreshStatus();
  repeat(refreshStatus, STATUS_MS);
  await refreshStory(true);
  repeat(refreshStory, STORY_MS);
}
