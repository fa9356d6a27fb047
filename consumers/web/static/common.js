// Building elements, wording numbers, and the address. Users' text only ever becomes a text node.
"use strict";

const $ = (id) => document.getElementById(id);
const session = { report: null, source: null, graph: new URLSearchParams(location.search).get("graph") };

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name === "style") Object.assign(element.style, value);
    else element.setAttribute(name, value);
  }
  for (const child of children.flat(Infinity)) if (child !== null && child !== undefined && child !== false) element.append(child);
  return element;
}
const html = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

// Leaves an unchanged panel alone, so that a selection or a hover in it survives the refresh.
function show(parent, ...children) {
  const draft = filled(parent.cloneNode(false), {}, children);
  if (!draft.isEqualNode(parent)) parent.replaceChildren(...draft.childNodes);
}

function sayIfEmpty(element, message) {
  element.parentElement.querySelector(".empty").textContent = message || "";
}

// Steps of the golden angle keep ids that are near each other apart in hue.
const colour = (id) => `oklch(${0.72 + 0.05 * (id % 3)} 0.14 ${((id * 137.508) % 360).toFixed(1)})`;
const count = (number) => Math.round(number).toLocaleString("en");
const brief = (number) => number.toLocaleString("en", { notation: "compact", maximumSignificantDigits: 3 });
const fixed = (number, digits = 2) => (number === null || number === undefined ? "–" : number.toFixed(digits));
const clipped = (text, length) => ([...text].length > length ? `${[...text].slice(0, length - 1).join("")}…` : text);
const plural = (number, word) => `${count(number)} ${word}${number === 1 ? "" : "s"}`;

// All that is chosen stands in the address's fragment, so a link shows what its sender saw.
const chosen = (name) => new URLSearchParams(location.hash.slice(1)).get(name);
const chosenNumber = (name) => (/^\d{1,15}$/.test(chosen(name)) ? Number(chosen(name)) : null);

function linkTo(changes) {
  const choices = new URLSearchParams(location.hash.slice(1));
  for (const [name, value] of Object.entries(changes)) value === null ? choices.delete(name) : choices.set(name, value);
  return `#${String(choices).replaceAll("%3A", ":")}`;
}
const NOTHING_OPEN = { community: null, node: null, members: null, alert: null, circle: null, region: null };
const communityLink = (id) => linkTo({ ...NOTHING_OPEN, community: id });
const nodeLink = (id) => linkTo({ ...NOTHING_OPEN, node: id });

// Times are UTC, whatever the browser's zone.
const timeText = (ts) => new Date(1000 * ts).toISOString().replace(/(T00:00:00)?\.000Z$|Z$/, "");
function timeOf(text) {
  const ts = /^\d{4}-\d\d/.test(text) ? Date.parse(/T[\d:.]+$/.test(text) ? `${text}Z` : text) / 1000 : NaN;
  return Number.isNaN(ts) ? null : ts;
}

// As much of a time as tells moments apart within a span of so many seconds.
function moment(ts, span) {
  if (ts === null) return "";
  const text = new Date(1000 * ts).toISOString();
  if (span > 20 * 86400) return text.slice(0, 10);
  return span > 86400 / 2 ? text.slice(5, 16).replace("T", " ") : text.slice(11, 19);
}

// A label is {tag, names, number}: what most members have in common, if anything, a few of them, and what tells twins apart.
const labelText = (id, label) => [label?.tag && clipped(label.tag, 45), label?.names.slice(0, label.tag ? 1 : 2).join(", ")].filter(Boolean).join(" · ").concat(label?.number ? ` #${id}` : "") || `#${id}`;

function chip(id, label, href = communityLink(id)) {
  const dot = html("i", { style: { background: colour(id) } });
  return html("a", { class: "chip", href, title: `Community ${id}` }, dot, clipped(labelText(id, label && { ...label, number: null }), 70), label?.number ? ` #${id}` : null);
}

const nodeAnchor = ({ id, name, watched }) => html("a", { href: nodeLink(id), ...(watched && { class: "watched", title: "Watched" }) }, name ?? id);
const parted = (items) => items.map((item, at) => [at ? ", " : "", item]);
const someOf = (nodes, total) => [parted(nodes.map(nodeAnchor)), total > nodes.length && ` and ${count(total - nodes.length)} more`];
const table = (titles, rows) => html("table", {},
  html("tr", {}, titles.map((title) => html("th", {}, title))),
  rows.map((row) => html("tr", {}, row.map((cell) => html("td", {}, cell)))));

// Words in lines of about this length, so that a narrow screen shows a label whole.
function wrapped(text, length, most) {
  const lines = [];
  for (const word of text.split(/\s+/)) {
    if (lines.length && (lines.at(-1).length + word.length < length || lines.length === most)) lines.push(`${lines.pop()} ${word}`);
    else lines.push(word);
  }
  return lines.map((line) => clipped(line, length));
}
const textLines = (lines, x, y) => lines.map((line, row) => svg("tspan", { x, y: y + 4 + 12 * row - 6 * (lines.length - 1) }, line));

function meter(share) {
  const bar = html("i", { style: { width: `${Math.round(100 * Math.max(0, Math.min(1, share)))}%` } });
  return html("span", { class: "meter" }, html("span", { class: "bar" }, bar), fixed(share));
}

class Refusal extends Error {}
const excuse = (error) => (error instanceof Refusal ? error.message : "The service does not answer.");

// Of several answers for one panel, only that to the last question is drawn.
const lastAsked = new Map();
async function answered(panel, asking, draw, fail) {
  lastAsked.set(panel, asking);
  const [answer, error] = await asking.then((value) => [value], (reason) => [null, reason]);
  if (error instanceof TypeError && session.report) throw error;
  if (lastAsked.get(panel) === asking) error ? fail(excuse(error)) : draw(answer);
}

function stored(storage, key, value) {
  try {
    if (value) window[storage].setItem(key, JSON.stringify(value));
    else return JSON.parse(window[storage].getItem(key));
  } catch {
    // Without storage, it lasts as long as the page does.
  }
  return value;
}
