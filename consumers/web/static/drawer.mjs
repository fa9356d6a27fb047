// The drawer, with the page that the address names. It takes the focus when it opens, and gives it back when it closes.

import { chosen, chosenNumber, linkTo, NOTHING_OPEN } from "./address.mjs";
import { $, html, show } from "./dom.mjs";
import { flowSet } from "./flows.mjs";
import { alertPage, groupPage } from "./group-page.mjs";
import { askMembers, memberList } from "./member-list.mjs";
import { nodePage } from "./node-page.mjs";
import { answered } from "./session.mjs";
import { capitalised, plural } from "./wording.mjs";

const open = { subject: null, opener: null, view: null };

async function listPage(heading, title, set) {
  const listed = await askMembers(set);
  return [html("small", {}, heading), html("h3", {}, plural(listed.total + (listed.left_out ?? 0), "node")), memberList(title, set, listed)];
}

const moversPage = (side) => (seq) =>
  listPage(`Change ${seq}`, capitalised(side), { route: "movers", question: { seq, side }, name: `${side}-${seq}` });

const PAGES = {
  node: nodePage, alert: alertPage, joined: moversPage("joined"), left: moversPage("left"),
  flow: (flow) => listPage("One flow", "Who", flowSet(flow)),
  ...Object.fromEntries(["circle", "region", "community"].map((level) => [level, (id) => groupPage(level, id)])),
};
const chosenFor = (what) => (what === "node" || what === "flow" ? chosen(what) || null : chosenNumber(what));

function moveFocus(subject) {
  if (subject === open.subject) return;
  const hadFocus = $("drawer").contains(document.activeElement) || document.activeElement === document.body;
  if (!hadFocus) Object.assign(open, { opener: document.activeElement, view: chosen("view") });
  open.subject = subject;
  $("drawer").hidden = subject === null;
  show($("page"));
  if (subject !== null) {
    $("drawer").scrollTo(0, 0);
    $("drawer").focus({ preventScroll: true });
  } else if (hadFocus) {
    const isThere = open.view === chosen("view") && open.opener?.isConnected && open.opener.checkVisibility();
    (isThere ? open.opener : $("map-panel")).focus({ preventScroll: isThere });
  }
}

export function refreshDrawer() {
  const what = Object.keys(PAGES).find((each) => chosenFor(each) !== null);
  $("close").href = linkTo(NOTHING_OPEN);
  moveFocus(what ? `${what} ${chosenFor(what)}` : null);
  return answered("drawer", what ? PAGES[what](chosenFor(what)) : Promise.resolve([]),
    (parts) => show($("page"), parts), (message) => show($("page"), html("p", {}, message)));
}
