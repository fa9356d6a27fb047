// Building elements, and bringing them up to date in place. Users' text only ever becomes a text node.

import { fixed } from "./wording.mjs";

export const $ = (id) => document.getElementById(id);

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name === "style") Object.assign(element.style, value);
    else if (value !== null && value !== undefined) element.setAttribute(name, value);
  }
  for (const child of children.flat(Infinity)) if (child !== null && child !== undefined && child !== false) element.append(child);
  return element;
}
export const html = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);
export const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

const keyOf = (node) => `${node.nodeName} ${node.getAttribute?.("data-key") ?? node.id ?? ""}`;

function takeAttributes(element, draft) {
  for (const { name } of [...element.attributes]) if (!draft.hasAttribute(name)) element.removeAttribute(name);
  for (const { name, value } of draft.attributes) {
    if (element.getAttribute(name) === value) continue;
    if (name === "style") element.style.cssText = value;
    else element.setAttribute(name, value);
  }
}

function takeChildren(parent, draft) {
  const unused = Map.groupBy([...parent.childNodes].reverse(), keyOf);
  const children = [...draft.childNodes].map((wanted) => {
    const found = unused.get(keyOf(wanted))?.pop();
    if (!found || found.isEqualNode(wanted)) return found ?? wanted;
    if (found.nodeType === Node.TEXT_NODE) return Object.assign(found, { data: wanted.data });
    takeAttributes(found, wanted);
    takeChildren(found, wanted);
    return found;
  });
  for (const gone of [...unused.values()].flat()) gone.remove();
  let next = parent.firstChild;
  for (const child of children) {
    if (child === next) next = next.nextSibling;
    else parent.insertBefore(child, next);
  }
}

// An element with the same id or data-key as before is the same element, and so keeps its scroll, focus and typing.
export function show(parent, ...children) {
  const focused = document.activeElement, hadFocus = parent.contains(focused);
  takeChildren(parent, filled(parent.cloneNode(false), {}, children));
  if (focused?.isConnected && document.activeElement !== focused) focused.focus({ preventScroll: true });
  else if (hadFocus && !focused.isConnected) (parent.closest("[tabindex]") ?? Object.assign(parent, { tabIndex: -1 })).focus({ preventScroll: true });
}

export function sayIfEmpty(element, message) {
  element.parentElement.querySelector(".empty").textContent = message || "";
}

// A row is its key, and then its cells.
export const table = (titles, rows) => html("table", {},
  html("tr", {}, titles.map((title) => html("th", {}, title))),
  rows.map(([key, ...cells]) => html("tr", { "data-key": key }, cells.map((cell) => html("td", {}, cell)))));

export const facts = (pairs) =>
  html("div", { class: "facts" }, pairs.map(([name, value]) => html("div", {}, html("small", {}, name), html("b", {}, value))));

export const textLines = (lines, x, y) => lines.map((line, row) => svg("tspan", { x, y: y + 4 + 12 * row - 6 * (lines.length - 1) }, line));

export function meter(share) {
  const bar = html("i", { style: { width: `${Math.round(100 * Math.max(0, Math.min(1, share)))}%` } });
  return html("span", { class: "meter" }, html("span", { class: "bar" }, bar), fixed(share));
}
