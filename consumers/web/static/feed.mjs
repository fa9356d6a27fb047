// The feed of changes up to the time shown.

import { chosen, linkTo, pageLink } from "./address.mjs";
import { chip, someOf } from "./chips.mjs";
import { $, html, sayIfEmpty, show } from "./dom.mjs";
import { answered, session, stopFrom, timeShown, view } from "./session.mjs";
import { capitalised, count, moment, timeText } from "./wording.mjs";

const FEED_ROWS = 30;
// The `before` of each page that "Older" has led to. Another time or filter starts at the top again.
const paging = { befores: [], last: null, subject: null };

export function changeRows(changes) {
  const span = (timeShown() ?? view.status.event_time) - Math.min(...changes.map(({ ts }) => ts)) || Infinity;
  return changes.map(({ type, community, others, size, ts, seq, returns, joined, left, labels }) => {
    const kin = others.map((id, at) => [at ? "; " : "", chip(id, labels[id])]);
    const deed = {
      birth: typeof returns === "number" ? [`came back with ${count(size)}, once `, chip(returns, labels[returns])] : [`formed with ${count(size)}`],
      growth: [`grew to ${count(size)}`], contraction: [`shrank to ${count(size)}`],
      turnover: ["changed members"], merge: ["absorbed ", kin], split: ["shed ", kin], death: ["dissolved"],
    }[type];
    const who = (side, some) => some?.count > 0 && html("span", { class: "who" },
      html("a", { href: pageLink(side, seq) }, `${capitalised(side)}:`), " ", someOf(some.nodes, some.count, pageLink(side, seq)));
    const when = ts === null ? `#${seq}` : html("a", { href: linkTo({ at: timeText(stopFrom(ts)) }), title: "Go to this time" }, moment(ts, span));
    return html("li", { "data-key": seq },
      html("span", { class: `kind ${type}` }, type === "contraction" ? "shrink" : type),
      html("span", {}, chip(community, labels[community]), " ", html("span", { class: "faint" }, deed[0]), deed.slice(1),
        who("joined", joined), who("left", left)),
      html("time", {}, when));
  });
}

export function refreshFeed() {
  const kind = [...$("kind").options].find((option) => option.value === chosen("kind"))?.value ?? "notable", at = timeShown();
  if (paging.subject !== `${kind} ${at}`) Object.assign(paging, { befores: [], subject: `${kind} ${at}` });
  $("kind").value = kind;
  // Where the notable changes end, the latest small ones follow.
  const asking = session.source("feed", { at, kind, before: paging.befores.at(-1), limit: FEED_ROWS }).then(async (page) =>
    ({ ...page, rest: kind === "notable" && !page.has_older && await session.source("feed", { at, kind: "all", limit: FEED_ROWS }) }));
  return answered("feed", asking, ({ changes, has_older, rest }) => {
    const small = rest ? rest.changes.filter((change) => change.notable === false) : [];
    show($("feed"), changeRows(changes),
      small.length > 0 && [html("li", { class: "divider" }, "Smaller changes"), changeRows(small),
        rest.has_older && html("li", { class: "divider" }, html("a", { class: "action", href: linkTo({ kind: "all" }) }, "Page through all changes"))]);
    // A button that is disabled would drop the focus.
    [$("newer").ariaDisabled, $("older").ariaDisabled, paging.last] = [!paging.befores.length, !has_older, has_older && changes.at(-1).seq];
    const none = ["notable", "all"].includes(kind) ? "No changes yet. Births, merges, splits and deaths are listed here." : "No changes of this kind yet.";
    sayIfEmpty($("feed"), !changes.length && !small.length && (view.timeline.has_history ? none : "No changes are kept, as --history-limit is 0."));
  }, (message) => [show($("feed")), sayIfEmpty($("feed"), message)]);
}

export function listenToFeed() {
  const turn = () => refreshFeed().then(() => $("feed").parentElement.scrollTo(0, 0));
  $("kind").addEventListener("change", () => location.assign(linkTo({ kind: $("kind").value })));
  $("older").addEventListener("click", () => paging.last && turn(paging.befores.at(-1) !== paging.last && paging.befores.push(paging.last)));
  $("newer").addEventListener("click", () => turn(paging.befores.pop()));
}
