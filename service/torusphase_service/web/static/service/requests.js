/** @file Calling the REST routes. Paths are relative, so that the page also works behind a proxy's prefix. */

import { pause } from "../page/pacing.js";
import { admitted, doubt, isAway } from "./admission.js";

const UNAUTHORIZED = 401;
const NO_GATEWAY = [502, 504];
const MOST_TRIES = 4;

/** The service's own "no", with the cause as its message. */
export class Refusal extends Error {
  constructor(status, detail) {
    super(detail);
    this.status = status;
  }
}

/**
 * @typedef {object} Options
 * @property {Record<string, any> | URLSearchParams} [query]
 * @property {string} [method]
 * @property {BodyInit} [body]
 * @property {Record<string, string>} [headers]
 * @property {AbortSignal} [signal]
 * @property {boolean} [once] For an order that must not be given twice, or long after the user gave it.
 */

/**
 * Make a request. If the service is away, or wants a token, wait for that to be mended and make it again.
 * @template T
 * @param {string} path
 * @param {Options} options
 * @param {(response: Response) => Promise<T>} read
 * @returns {Promise<T>}
 */
export async function request(path, { query = {}, headers, once = false, ...options }, read) {
  const search = String(new URLSearchParams(query));
  for (let tries = 1; ; tries++) {
    if (once && isAway())
      throw new Error("The service does not answer, so nothing was done. Try again once it is back.");
    const all = { ...headers, ...(await admitted()) };
    try {
      const response = await fetch(`${path}${search && "?"}${search}`, { ...options, headers: all, cache: "no-store" });
      if (response.ok) return await read(response);
      const answer = await response.json().catch(() => null);
      throw new Refusal(response.status, reason(answer) ?? `The service answered with status ${response.status}.`);
    } catch (error) {
      options.signal?.throwIfAborted();
      const isLost = error instanceof TypeError || NO_GATEWAY.includes(error.status);
      if (!isLost && error.status !== UNAUTHORIZED) throw error;
      doubt();
      if ((isLost && once) || tries === MOST_TRIES) {
        throw isLost ? new Error("The service did not answer this request.") : error;
      }
      await pause(tries / 4);
    }
  }
}

/** A key that is only a part of the route's path would mean nothing to the user. */
function reason(answer) {
  const line = ({ key, message }) =>
    ["id", "n", "service"].includes(key) ? message[0].toUpperCase() + message.slice(1) : `${key}: ${message}`;
  return answer?.errors?.map(line).join("\n");
}

/**
 * @param {string} path
 * @param {Options} options
 * @returns {Promise<any>} The answer's JSON, or null if it has no content.
 */
export const call = (path, options = {}) =>
  request(path, options, async (response) => (response.status === 204 ? null : response.json()));
