// All that is chosen stands in the address's fragment, so a link shows what its sender saw.

export const chosen = (name) => new URLSearchParams(location.hash.slice(1)).get(name);
export const chosenNumber = (name) => (/^\d{1,16}$/.test(chosen(name)) ? Number(chosen(name)) : null);

export function linkTo(changes) {
  const choices = new URLSearchParams(location.hash.slice(1));
  for (const [name, value] of Object.entries(changes)) value === null ? choices.delete(name) : choices.set(name, value);
  return `#${String(choices).replaceAll("%3A", ":")}`;
}

export const NOTHING_OPEN = { community: null, circle: null, region: null, node: null, alert: null, joined: null, left: null, flow: null };
export const pageLink = (what, id) => linkTo({ ...NOTHING_OPEN, [what]: id });

export function stored(storage, key, value) {
  try {
    if (value) window[storage].setItem(key, JSON.stringify(value));
    else return JSON.parse(window[storage].getItem(key));
  } catch {
    // Without storage, it lasts as long as the page does.
  }
  return value;
}
