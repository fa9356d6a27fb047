// Any set of nodes, as a list that can be lengthened and as a CSV file.

import { nodeAnchor } from "./chips.mjs";
import { html } from "./dom.mjs";
import { lengthOf, moreButton, session } from "./session.mjs";
import { brief, count, fixed, isolated } from "./wording.mjs";

const LISTED_AT_FIRST = 200;
const SURE_FROM = 0.8;
// A member's own fields, where the set has them, and their titles.
const FIELDS = { shared: "home", confidence: "confidence", from: "from", to: "to", weight: "weight", community: "community" };

// A set is the route that gives it, the question, and the name of its file.
const keyOfSet = ({ route, question }) => `${route} ${JSON.stringify(question)}`;
export const askMembers = (set, atFirst = LISTED_AT_FIRST) => session.source(set.route, { ...set.question, limit: lengthOf(keyOfSet(set), atFirst) });

export const downloadButton = (set, text = "Download CSV") => html("button", { type: "button", class: "download", "data-set": JSON.stringify(set) }, text);

export const isUnsure = ({ confidence }) => typeof confidence === "number" && confidence < SURE_FROM;

function remarks(member) {
  const { attributes, shared, confidence, weight } = member;
  return [...Object.values(attributes).map(isolated), shared && "shared", isUnsure(member) && `unsure (${fixed(confidence)})`, weight && `weight ${brief(weight)}`];
}

export function memberList(title, set, { total, members, left_out }) {
  return total > 0 && [
    html("h4", {}, title, downloadButton(set)),
    html("ul", { id: "member-list", tabindex: -1 }, members.map((member) => html("li", { "data-key": member.id, class: isUnsure(member) ? "unsure" : null },
      nodeAnchor(member), html("small", {}, remarks(member).filter(Boolean).join(" · ")))),
    total > members.length && html("li", { "data-key": "" }, moreButton(keyOfSet(set), members.length, total))),
    left_out > 0 && html("small", {}, `${count(left_out)} more are not kept, here or in the file.`),
  ];
}

// Text that a spreadsheet would run as a formula gets an apostrophe before it, as in an export.
const csvCell = (value) => `"${String(value ?? "").replace(/^(?=[' ]*[=+\-@\t\r])/, "'").replaceAll('"', '""')}"`;

export function saveCsv(name, rows) {
  const lines = rows.map((row) => `${row.map((cell) => (typeof cell === "number" ? cell : csvCell(cell))).join(",")}\r\n`);
  const href = URL.createObjectURL(new Blob(["\ufeff", ...lines], { type: "text/csv" }));
  html("a", { href, download: `${name}.csv` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

export async function download(button) {
  const { route, question, name } = JSON.parse(button.dataset.set), { members } = await session.source(route, question);
  const titles = [...new Set(members.flatMap((member) => Object.keys(member.attributes)))], group = route === "groupMembers" ? [question.id] : [];
  const fields = Object.keys(FIELDS).filter((field) => members.some((member) => field in member && (field !== "confidence" || member[field] !== null)));
  saveCsv(name, [
    [...group.map(() => "community"), "node", ...fields.map((field) => FIELDS[field]), "name", ...titles],
    ...members.map((member) => [
      ...group, member.id, ...fields.map((field) => (field === "shared" ? !member.shared : member[field])), member.name,
      ...titles.map((title) => (Object.hasOwn(member.attributes, title) ? member.attributes[title] : "")),
    ]),
  ]);
}
