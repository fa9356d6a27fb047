// The filter language on a profile, for a report, which has no service to ask. A test holds it to tracker/filters.py.

import { count } from "./wording.mjs";

const TOKEN = /(?<text>'(?:[^']|'')*'(?!')|"(?:[^"]|"")*"(?!"))|(?<number>[+-]?\.?\d(?:[eE][+-]\d|[\p{L}\p{N}_.])*)|(?<name>`[^`]+`|[\p{L}_][\p{L}\p{N}_.]*)|(?<comparison>[=!<>]=|<>|[=<>≠≤≥])|(?<mark>[(),])|(?<stranger>\S)/gu;
const KEYWORDS = ["and", "or", "not", "in", "true", "false", "null"];
const SPELLINGS = { "=": "==", "<>": "!=", "≠": "!=", "≤": "<=", "≥": ">=" };
const ORDERS = { "==": (a, b) => a === b, "<": (a, b) => a < b, "<=": (a, b) => a <= b, ">": (a, b) => a > b, ">=": (a, b) => a >= b };
const UNITS = [
  [/^(ms|milliseconds?)$/i, 0.001], [/^(s|secs?|seconds?)$/i, 1], [/^(m|mins?|minutes?)$/i, 60], [/^(h|hrs?|hours?)$/i, 3600],
  [/^(d|days?)$/i, 86400], [/^(w|weeks?)$/i, 604800], [/^(y|years?)$/i, 31536000],
];
const [MOST_LETTERS, MOST_DEPTH] = [2000, 20];

export const TEXT_COLUMNS = ["name", "tags"];
export class FilterMistake extends Error {}

// As Python's repr.
function quoted(text) {
  const mark = text.includes("'") && !text.includes('"') ? '"' : "'";
  return mark + text.replaceAll("\\", "\\\\").replaceAll(mark, `\\${mark}`) + mark;
}

function tokensOf(text) {
  const tokens = [...text.matchAll(TOKEN)].map(({ 0: word, index, groups }) => {
    const kind = Object.keys(groups).find((each) => groups[each] !== undefined);
    return { word, index, kind: kind === "mark" || (kind === "name" && KEYWORDS.includes(word.toLowerCase())) ? word.toLowerCase() : kind };
  });
  return [...tokens, { word: "", index: text.length, kind: "end" }];
}

// A missing value equals only null, and a list matches if any item does.
function holds(found, sign, wanted) {
  if (sign === "!=") return !holds(found, "==", wanted);
  if (Array.isArray(found)) return found.length ? found.some((item) => holds(item, sign, wanted)) : wanted === null;
  return found === null || wanted === null ? found === wanted : ORDERS[sign](found, wanted);
}

// Gives a test of a profile and the names that it uses, or throws a FilterMistake.
export function parseFilter(text, columns) {
  if (text.length > MOST_LETTERS) throw new FilterMistake(`the filter has ${count(text.length)} characters, over the limit of ${count(MOST_LETTERS)}`);
  const tokens = tokensOf(text), known = [...columns, ...TEXT_COLUMNS], names = [];
  const takes = (kind) => tokens[0].kind === kind && tokens.shift();

  function fail({ index }, cause) {
    const before = [...text.slice(0, index)], shown = before.slice(-30).join("").trim();
    throw new FilterMistake(`at character ${before.length + 1}${shown ? `, after ${quoted(shown)}` : ""}: ${cause}`);
  }

  function expect(kind, wanted) {
    const [token] = tokens;
    if (takes(kind)) return token;
    if (token.kind === "stranger" && "'\"`".includes(token.word)) fail(token, "this quote is never closed");
    return fail(token, `it needs ${wanted}, not ${token.word ? quoted(token.word) : "the end"}`);
  }

  function seconds(token) {
    const parts = [...token.word.matchAll(/(\d+\.?\d*|\.\d+)([a-z]+)/gi)], isWhole = parts.map(([part]) => part).join("") === token.word;
    if (isWhole && parts.some(([, , unit]) => unit === "M")) fail(token, `${quoted(token.word)} could mean months or minutes: write days (30d) or minutes (30m)`);
    const total = isWhole ? parts.reduce((sum, [, amount, unit]) => sum + amount * UNITS.find(([spelling]) => spelling.test(unit))?.[1], 0) : NaN;
    if (Number.isNaN(total)) fail(token, `${quoted(token.word)} is not a duration: write numbers with the units ms, s, m, h, d, w or y, such as 90d or 1h30m`);
    return total;
  }

  function value(name) {
    const [token] = tokens, { word } = token;
    if (takes("null")) return null;
    if (TEXT_COLUMNS.includes(name)) {
      if (/^\d+$/.test(word) && takes("number")) return word;
      return expect("text", `a text in quotes for ${name}`).word.slice(1, -1).replaceAll(word[0] + word[0], word[0]);
    }
    const isNumber = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(word);
    const number = isNumber ? Number(word) : name === "age" && token.kind === "number" ? seconds(token) : NaN;
    expect(Number.isFinite(number) ? "number" : "value", `${name === "age" ? "a duration, such as 7d" : "a number"} for ${name}`);
    return number;
  }

  function among(name, isNegated) {
    expect("in", "in");
    expect("(", "a list in brackets");
    const values = [value(name)];
    while (takes(",")) values.push(value(name));
    expect(")", "a comma or a closing bracket");
    return (profile) => values.some((wanted) => holds(profile[name], "==", wanted)) !== isNegated;
  }

  function comparison() {
    const token = expect("name", "a name"), name = token.word.replaceAll("`", "").toLowerCase();
    if (!known.includes(name)) fail(token, `${quoted(token.word)} is unknown. The names are ${known.join(", ")}`);
    names.push(name);
    if (["in", "not"].includes(tokens[0].kind)) return among(name, Boolean(takes("not")));
    const written = expect("comparison", "a comparison, such as >= or =="), sign = SPELLINGS[written.word] ?? written.word, wanted = value(name);
    if (wanted === null && sign !== "==" && sign !== "!=") fail(written, "true, false and null go only with == and !=");
    return (profile) => holds(profile[name], sign, wanted);
  }

  function term(depth) {
    if (depth > MOST_DEPTH) fail(tokens[0], `it nests deeper than ${MOST_DEPTH} levels`);
    if (takes("not")) {
      const inner = term(depth + 1);
      return (profile) => !inner(profile);
    }
    if (!takes("(")) return comparison();
    const inner = junction("or", depth + 1);
    expect(")", "and, or, or a closing bracket");
    return inner;
  }

  function junction(word, depth) {
    const parts = [];
    while (!parts.length || takes(word)) parts.push(word === "or" ? junction("and", depth) : term(depth));
    return (profile) => parts[word === "or" ? "some" : "every"]((part) => part(profile));
  }

  const test = junction("or", 0);
  expect("end", "and, or, or the end");
  return { test, names };
}
