// Building elements, wording numbers, and fetching. Users' text only ever becomes a text node.
"use strict";

const $ = (id) => document.getElementById(id);
const session = { report: null, graph: new URLSearchParams(location.search).get("graph") };

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name === "style") Object.assign(element.style, value);
    else element.setAttribute(name, value);
  }
  element.append(...children.flat(Infinity).filter((child) => child !== null && child !== false));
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
const communityLink = (id) => `#community=${id}`;
const nodeLink = (id) => `#node=${encodeURIComponent(id)}`;

// As much of a time as tells moments apart within a span of so many seconds.
function moment(ts, span) {
  if (ts === null) return "";
  const text = new Date(1000 * ts).toISOString();
  if (span > 20 * 86400) return text.slice(0, 10);
  return span > 86400 / 2 ? text.slice(5, 16).replace("T", " ") : text.slice(11, 19);
}

function chip(id, names) {
  const label = names?.length ? names.slice(0, 2).map((name) => clipped(name, 22)).join(", ") : `#${id}`;
  const dot = html("i", { style: { background: colour(id) } });
  return html("a", { class: "chip", href: communityLink(id), title: `Community ${id}` }, dot, label);
}

function meter(share) {
  const bar = html("i", { style: { width: `${Math.round(100 * Math.max(0, Math.min(1, share)))}%` } });
  return html("span", { class: "meter" }, html("span", { class: "bar" }, bar), fixed(share));
}

class Refusal extends Error {}

async function get(path, query = {}) {
  const url = new URL(path, location.origin + location.pathname);
  url.search = new URLSearchParams(session.graph === null ? query : { ...query, graph: session.graph });
  const response = await fetch(url, { signal: AbortSignal.timeout(20000) });
  if (response.ok) return response.json();
  const detail = response.headers.get("content-type") === "application/json" && (await response.json()).detail;
  throw typeof detail === "string" ? new Refusal(detail) : new Error(response.statusText);
}
