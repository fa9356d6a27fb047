// What all panels share: where the answers come from, the last of them, and the time shown. Null is the present.

import { chosen, linkTo } from "./address.mjs";
import { html } from "./dom.mjs";
import { Refusal } from "./refusal.mjs";
import { count, timeOf } from "./wording.mjs";

const GROWS_BY = 4;

export const session = { report: null, source: null, refresh: null, graph: new URLSearchParams(location.search).get("graph") };
export const view = { status: null, timeline: { stops: [], kinds: [] }, evident: null, hasFailed: false };

export const timeAsked = () => (view.timeline.stops.length ? timeOf(chosen("at")) : null);

// The time that can be shown for this one. What the stream has not reached is the present.
export function snapped(ts) {
  if (ts === null || ts >= view.status.event_time) return null;
  return session.report ? view.timeline.stops.findLast((stop) => stop <= ts) ?? view.timeline.stops[0] : ts;
}
export const timeShown = () => snapped(timeAsked());

// The first time that can be shown and that includes what happened at `ts`.
export const stopFrom = (ts) => (session.report ? view.timeline.stops.find((stop) => stop >= ts) ?? view.status.event_time : Math.ceil(ts));

// Unlike a link, it leaves no step in the browser's history.
export function travel(changes) {
  history.replaceState(null, "", linkTo(changes));
  return session.refresh();
}

export const excuse = (error) => (error instanceof Refusal ? error.message : "The service does not answer.");

// Of several answers for one panel, only that to the last question is drawn.
const lastAsked = new Map();
export async function answered(panel, asking, draw, fail) {
  lastAsked.set(panel, asking);
  const [answer, error] = await asking.then((value) => [value], (reason) => [null, reason]);
  if (error instanceof TypeError && session.report) throw error;
  view.hasFailed ||= Boolean(error);
  if (lastAsked.get(panel) === asking) error ? fail(excuse(error)) : draw(answer);
}

// How many items each list shows, once its reader has asked for more.
const lengths = new Map();
export const lengthOf = (list, atFirst) => lengths.get(list) ?? atFirst;

export const moreButton = (list, shown, total) =>
  html("button", { type: "button", class: "more", "data-key": "more", "data-list": list, "data-shown": shown },
    total ? `Show more (${count(shown)} of ${count(total)})` : "Show more");

// The focus goes to where the list goes on, as the button may not last.
export async function lengthen(button) {
  const { list, shown } = button.dataset, around = button.closest("[tabindex]"), hadFocus = document.activeElement === button;
  lengths.set(list, GROWS_BY * Math.max(shown, lengthOf(list, 0)));
  await session.refresh();
  if (hadFocus && !button.isConnected) around?.focus({ preventScroll: true });
}
