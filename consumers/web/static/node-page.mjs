// The page of a node.

import { linkTo, NOTHING_OPEN } from "./address.mjs";
import { chip } from "./chips.mjs";
import { facts, html, meter, table } from "./dom.mjs";
import { headline } from "./group-page.mjs";
import { askMembers, isUnsure, memberList } from "./member-list.mjs";
import { lengthOf, moreButton, session, stopFrom, timeShown, view } from "./session.mjs";
import { count, fixed, moment, timeText } from "./wording.mjs";

const [STAYS, TIES, NEIGHBOURS] = [30, 8, 20];

function present(id, { home, now, labels }) {
  const place = (community) => (community === home ? "home" : now.communities.includes(community) ? "shared" : "");
  const sure = typeof now.confidence === "number" ? [["Confidence", `${fixed(now.confidence)}${isUnsure(now) ? ", unsure" : ""}`]] : [];
  return [
    facts([["Neighbours", count(now.degree)], ["Communities", now.communities.length], ...sure]),
    html("h4", {}, "Where its weight goes"),
    table(["Community", "", "Links", "Share"],
      now.shares.map(({ community, links, share }) => [community, chip(community, labels[community]), place(community), count(links), meter(share)])),
    now.share_count > now.shares.length && moreButton(`ties ${id}`, now.shares.length, now.share_count),
  ];
}

export async function nodePage(id) {
  const set = { route: "neighbours", question: { id }, name: "neighbours" };
  const page = await session.source("node", { id, at: timeShown(), stays: lengthOf(`stays ${id}`, STAYS), ties: lengthOf(`ties ${id}`, TIES) });
  const { at, name, watched, attributes, home, now, stays, stay_count, labels } = page, span = view.status.event_time - stays.at(-1)?.from_ts;
  const visit = ({ community, from_ts }) => linkTo({ ...NOTHING_OPEN, community, at: from_ts === null ? "live" : timeText(stopFrom(from_ts)) });
  const nowhere = at === null ? "This node has no edges now." : "This node is in no community at this time.";
  return [
    headline(name ? `Node ${id}` : "Node", at), html("h3", watched ? { class: "watched" } : {}, name ?? id),
    facts(Object.entries(attributes)),
    html("p", { id: "home" }, home === null ? nowhere : ["At home in ", chip(home, labels[home])]),
    now && [present(id, page), memberList("Neighbours, heaviest first", set, await askMembers(set, NEIGHBOURS))],
    stays.length > 0 && [
      html("h4", {}, session.report && !session.report.stays ? "Homes, at the report's times" : "Homes"),
      table(["Community", "From", "Until"], stays.map((stay, newer) => [
        stay_count - newer, chip(stay.community, labels[stay.community], visit(stay)),
        html("time", {}, moment(stay.from_ts, span)), html("time", {}, stay.lasts ? "now" : moment(stay.until_ts, span)),
      ])),
      stay_count > stays.length && moreButton(`stays ${id}`, stays.length, stay_count),
    ],
  ];
}
