// Numbers and times as words. Times are UTC, whatever the browser's zone.

const DURATIONS = [[86400, "d"], [3600, "h"], [60, "m"], [1, "s"]];
const FRACTIONS = ["tightness", "density", "conductance", "evidence"];

export const count = (number) => Math.round(number).toLocaleString("en");
export const brief = (number) => number.toLocaleString("en", { notation: "compact", maximumSignificantDigits: 3 });
export const fixed = (number, digits = 2) => (number === null || number === undefined ? "–" : number.toFixed(digits));
export const clipped = (text, length) => ([...text].length > length ? `${[...text].slice(0, length - 1).join("")}…` : text);
export const plural = (number, word) => `${count(number)} ${word}${number === 1 ? "" : "s"}`;
export const capitalised = (word) => word[0].toUpperCase() + word.slice(1);

// Text that runs from right to left would take the number after it along.
export const isolated = (text) => (/[\u0590-\u08ff\u200f\u202a-\u202e\ufb1d-\ufefc]/.test(text) ? `\u2068${text}\u2069` : text);

export const timeText = (ts) => new Date(1000 * ts).toISOString().replace(/(T00:00:00)?\.000Z$|Z$/, "");
export const spokenTime = (ts) => timeText(Math.floor(ts)).replace("T", " ");

export function timeOf(text) {
  const ts = /^\d{4}-\d\d/.test(text) ? Date.parse(/T[\d:.]+$/.test(text) ? `${text}Z` : text) / 1000 : NaN;
  return Number.isNaN(ts) ? null : ts;
}

// As much of a time as tells moments apart within a span of so many seconds.
export function moment(ts, span) {
  if (ts === null) return "";
  const text = new Date(1000 * ts).toISOString();
  if (span > 20 * 86400) return text.slice(0, 10);
  return span > 86400 / 2 ? text.slice(5, 16).replace("T", " ") : text.slice(11, 19);
}

// An age is written as a filter takes it.
export function profileValue(column, value) {
  if (value === null || value === undefined) return "–";
  if (column === "community" || column === "parent") return String(value);
  if (column === "weight") return brief(value);
  if (column === "growth" && value > 0) return `+${count(value)}`;
  if (column !== "age") return FRACTIONS.includes(column) ? fixed(value) : count(value);
  const [length, unit] = DURATIONS.find(([each]) => value >= each) ?? DURATIONS.at(-1);
  return `${Math.floor(value / length)}${unit}`;
}

// Words in lines of about this length, so that a narrow screen shows a label whole.
export function wrapped(text, length, most) {
  const lines = [];
  for (const word of text.split(/\s+/)) {
    if (lines.length && (lines.at(-1).length + word.length < length || lines.length === most)) lines.push(`${lines.pop()} ${word}`);
    else lines.push(word);
  }
  return lines.map((line) => clipped(line, length));
}
