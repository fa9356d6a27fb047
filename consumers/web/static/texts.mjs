// How names are ordered and searched. texts.py does the same for the service, and a test holds the two together.

export const plain = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();
export const wordsIn = (text) => plain(text).split(/[ ,\t]+/).filter(Boolean);
export const orderOf = (text) => plain(text).replace(/[0-9]+/g, (digits) => digits.padStart(20, "0"));
export const compared = (one, other) => (one < other ? -1 : one > other ? 1 : 0);
