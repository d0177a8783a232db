/** @file The address after `#`, which says what is shown: `#/studies/ID/map?x=duration`. It never holds the token. */

/** @typedef {Record<string, string | number | null>} Changes To a query. Null and "" remove a key. */

/** @returns {{path: string[], query: URLSearchParams}} */
export function here() {
  const [, path, query] = location.hash.match(/^#?([^?]*)\??(.*)$/s);
  return { path: path.split("/").filter(Boolean), query: new URLSearchParams(query) };
}

/**
 * @param {(string | number)[]} path
 * @param {URLSearchParams | Record<string, string>} query
 */
export function linkTo(path, query = {}) {
  const text = String(new URLSearchParams(query));
  return `#/${path.join("/")}${text && "?"}${text}`;
}

/**
 * @param {URLSearchParams} query It is changed in place.
 * @param {Changes} changes
 */
export function amend(query, changes) {
  for (const [key, value] of Object.entries(changes)) {
    if (value === null || value === "") query.delete(key);
    else query.set(key, String(value));
  }
  return query;
}

/** @param {Changes} changes Show the same view with these, as a new step in the history. */
export function visit(changes) {
  const { path, query } = here();
  location.hash = linkTo(path, amend(query, changes));
}

/** @param {string} link Put it in the address bar, with no step in the history, for what is shown already. */
export function note(link) {
  try {
    history.replaceState(null, "", link);
  } catch {
    // Safari refuses more than ten of these a second. The next one mends the address.
  }
}
