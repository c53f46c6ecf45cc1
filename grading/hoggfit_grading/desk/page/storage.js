// What the browser keeps for this course. With its storage turned off, that is nothing.

const PREFIX = `hoggfit/${document.body.dataset.course}/`;

function ifAllowed(use) {
  try {
    return use(localStorage);
  } catch {
    return null;
  }
}

export const recall = (key) => ifAllowed((store) => JSON.parse(store.getItem(PREFIX + key)));

/** With no value, forget it. */
export const keep = (key, value) =>
  ifAllowed((store) => (value ? store.setItem(PREFIX + key, JSON.stringify(value)) : store.removeItem(PREFIX + key)));

/** The rest of each key that begins with this. */
export const keysUnder = (start) =>
  (ifAllowed(Object.keys) ?? [])
    .filter((key) => key.startsWith(PREFIX + start))
    .map((key) => key.slice((PREFIX + start).length));
