// The filter language on a profile, for a report, which has no service to ask. A test holds it to tracker/filters.py.

export const PROFILE_COLUMNS = ["community", "parent", "size", "tightness", "density", "conductance", "weight", "age", "growth", "watched", "evidence", "moved"];

const TOKEN = /[+-]?\.?\d(?:[eE][+-]\d|[\w.])*|`[^`]+`|[\p{L}_][\p{L}\w.]*|[=!<>]=|<>|\S/gu;
const SPELLINGS = { "=": "==", "<>": "!=", "≠": "!=", "≤": "<=", "≥": ">=" };
const ORDERS = { "<": (a, b) => a < b, "<=": (a, b) => a <= b, ">": (a, b) => a > b, ">=": (a, b) => a >= b };
const UNITS = [
  [/^(ms|milliseconds?)$/i, 0.001], [/^(s|secs?|seconds?)$/i, 1], [/^(m|[Mm]ins?|[Mm]inutes?)$/, 60], [/^(h|hrs?|hours?)$/i, 3600],
  [/^(d|days?)$/i, 86400], [/^(w|weeks?)$/i, 604800], [/^(y|years?)$/i, 31536000],
];
const [MOST_LETTERS, MOST_DEPTH] = [2000, 20];

export const FilterMistake = class extends Error {};

function seconds(text) {
  const parts = [...text.matchAll(/(\d+\.?\d*|\.\d+)([a-z]+)/gi)];
  if (parts.map(([whole]) => whole).join("") !== text) return Number.NaN;
  return parts.reduce((sum, [, amount, unit]) => sum + amount * UNITS.find(([names]) => names.test(unit))?.[1], 0);
}

// Gives a test of a profile, or throws a FilterMistake.
export function parseFilter(text) {
  if (text.length > MOST_LETTERS) throw new FilterMistake(`the filter is over ${MOST_LETTERS} characters long`);
  const tokens = [...text.matchAll(TOKEN)];
  const fail = (cause) => {
    throw new FilterMistake(`at character ${(tokens[0]?.index ?? text.length) + 1}: ${cause}`);
  };
  const next = () => tokens[0]?.[0] ?? "";
  const takes = (word) => next().toLowerCase() === word && tokens.shift();
  const needs = (wanted) => fail(`it needs ${wanted}, not ${next() ? `'${next()}'` : "the end"}`);

  function value(name) {
    if (takes("null")) return null;
    const isNumber = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(next());
    const number = isNumber ? Number(next()) : name === "age" && next() ? seconds(next()) : Number.NaN;
    if (!Number.isFinite(number)) needs(`${name === "age" ? "a duration, such as 7d" : "a number"} for ${name}`);
    tokens.shift();
    return number;
  }

  function among(name, isNegated) {
    if (!takes("in")) needs("in");
    if (!takes("(")) needs("a list in brackets");
    const values = [value(name)];
    while (takes(",")) values.push(value(name));
    if (!takes(")")) needs("a comma or a closing bracket");
    return (profile) => values.includes(profile[name]) !== isNegated;
  }

  function comparison() {
    const name = next().replaceAll("`", "").toLowerCase();
    if (!PROFILE_COLUMNS.includes(name)) needs(`one of ${PROFILE_COLUMNS.join(", ")}`);
    tokens.shift();
    if (/^(in|not)$/i.test(next())) return among(name, Boolean(takes("not")));
    const sign = Object.hasOwn(SPELLINGS, next()) ? SPELLINGS[next()] : next(), isOrder = Object.hasOwn(ORDERS, sign);
    if (!isOrder && sign !== "==" && sign !== "!=") needs("a comparison, such as >= or ==");
    tokens.shift();
    const wanted = value(name);
    if (!isOrder) return (profile) => (profile[name] === wanted) === (sign === "==");
    if (wanted === null) fail("null goes only with == and !=");
    return (profile) => profile[name] !== null && ORDERS[sign](profile[name], wanted);
  }

  function term(depth) {
    if (depth > MOST_DEPTH) fail(`it nests deeper than ${MOST_DEPTH} levels`);
    if (takes("not")) {
      const inner = term(depth + 1);
      return (profile) => !inner(profile);
    }
    if (!takes("(")) return comparison();
    const inner = junction("or", depth + 1);
    return takes(")") ? inner : needs("and, or, or a closing bracket");
  }

  function junction(word, depth) {
    const parts = [];
    while (!parts.length || takes(word)) parts.push(word === "or" ? junction("and", depth) : term(depth));
    return (profile) => parts[word === "or" ? "some" : "every"]((part) => part(profile));
  }

  const test = junction("or", 0);
  return tokens.length ? needs("and, or, or the end") : test;
}
