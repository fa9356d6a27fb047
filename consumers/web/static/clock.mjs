// The time shown: the slider, the date, play and pause.

import { chosen } from "./address.mjs";
import { $ } from "./dom.mjs";
import { session, timeAsked, timeShown, travel, view } from "./session.mjs";
import { spokenTime, timeOf, timeText } from "./wording.mjs";

const STEP_MS = 450;
const player = { run: null };

export function showTime(input, ts) {
  const type = view.timeline.stops.every((stop, at) => !at || stop % 86400 === 0) && view.timeline.stops.length > 2 ? "date" : "datetime-local";
  if (input.type !== type) Object.assign(input, { type, step: 1 });
  if (document.activeElement !== input) input.value = new Date(1000 * ts).toISOString().slice(0, type === "date" ? 10 : 19);
}

// While a year is being typed, it passes through 0002 and 0020.
export const onTimeTyped = (input, act) => input.addEventListener("change", () => input.value >= "1000" && act(timeOf(input.value)));

export function drawClock() {
  const { stops, exact_from } = view.timeline, at = timeShown(), asked = timeAsked();
  $("time").hidden = !stops.length;
  $("past-note").hidden = asked === null || asked === view.status.event_time;
  if (!stops.length) {
    Object.assign($("past-note"), { hidden: timeOf(chosen("at")) === null, textContent: "The past needs a history, and events with times. This is the present." });
    return;
  }
  $("slider").max = stops.length;
  $("slider").value = at === null ? stops.length : Math.max(0, stops.findLastIndex((stop) => stop <= at));
  $("slider").setAttribute("aria-valuetext", at === null ? "The present" : timeText(at));
  showTime($("date"), at ?? view.status.event_time);
  $("play").textContent = player.run ? "Pause" : "Play";
  $("live").textContent = session.report || view.status.phase === "ended" ? "End" : "Live";
  $("live").setAttribute("aria-pressed", at === null);
  $("past-note").textContent = [
    at === null ? `The events reach only to ${spokenTime(view.status.event_time)}, which is what is shown.`
      : "The past has each node's home but no edges, so it shows no links, evidence, shared members, circles or regions.",
    at !== null && at !== asked && `This report lacks that time, and shows ${spokenTime(at)}.`,
    at !== null && at < (exact_from ?? -Infinity) && `Before ${timeText(exact_from).slice(0, 10)}, homes are approximate.`,
  ].filter(Boolean).join(" ");
}

const goToStop = (place) => travel({ at: place < view.timeline.stops.length ? timeText(view.timeline.stops[place]) : "live" });

async function play() {
  const run = {};
  player.run = run;
  for (let place = timeShown() === null ? 0 : Number($("slider").value) + 1; player.run === run; place++) {
    if (place >= view.timeline.stops.length) player.run = null;
    await Promise.all([goToStop(place), new Promise((resolve) => setTimeout(resolve, STEP_MS))]);
  }
}

export function stopPlaying() {
  player.run = null;
  drawClock();
}

export function listenToClock() {
  const halting = (act) => (...values) => {
    player.run = null;
    act(...values);
  };
  $("slider").addEventListener("input", halting(() => goToStop(Number($("slider").value))));
  $("live").addEventListener("click", halting(() => travel({ at: "live" })));
  $("play").addEventListener("click", () => (player.run ? stopPlaying() : play()));
  onTimeTyped($("date"), halting((ts) => travel({ at: timeText(ts) })));
}
