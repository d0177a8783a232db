/** @file What the browser keeps between visits. Where it keeps nothing, or is full, the page works all the same. */

/** @typedef {"localStorage" | "sessionStorage"} Place For good, or until the tab is closed. */

/**
 * @param {Place} place
 * @param {string} name
 * @returns {any} Null if nothing is kept.
 */
export function recall(place, name) {
  try {
    return JSON.parse(window[place].getItem(`torusphase.${name}`));
  } catch {
    return null;
  }
}

/**
 * @param {Place} place
 * @param {string} name
 * @param {any} value Null forgets it.
 * @returns {boolean} Whether the browser did so.
 */
export function keep(place, name, value) {
  try {
    if (value === null) window[place].removeItem(`torusphase.${name}`);
    else window[place].setItem(`torusphase.${name}`, JSON.stringify(value));
    return true;
  } catch {
    return false;
  }
}
