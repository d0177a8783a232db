/** @file What the service makes of a spec: its errors, each at its key and line, or else what it asks for. */

import { el } from "../page/dom.js";
import { count, counted, titleOf } from "../page/wording.js";
import { call } from "../service/requests.js";

const MOST_BYTES = 2 ** 20;

/**
 * @param {Blob} spec
 * @param {AbortSignal} signal
 * @param {boolean} echo Whether to have the text back, decoded as the service would decode it.
 * @returns {Promise<{errors: any[], outline: any, text: string | null}>}
 */
export async function check(spec, signal, echo = false) {
  if (spec.size <= MOST_BYTES) return call("specs/check", { method: "POST", body: spec, query: { echo }, signal });
  const message = "is larger than 1 MiB; write a long sweep as {start, stop, num}";
  return { errors: [{ key: "spec", message, line: null }], outline: null, text: null };
}

/** @param {{errors: any[], outline: any}} verdict */
export const headline = ({ errors, outline }) =>
  outline ? counted(outline.cases, "case") : counted(errors.length, "error");

/**
 * @param {any[]} errors
 * @param {(line: number) => void} goTo
 */
export function errorList(errors, goTo) {
  const item = ({ key, message, line }) => {
    const jump = line && el("button", { type: "button", class: "link", onclick: () => goTo(line) }, `Line ${line}`);
    return el("li", {}, el("div", {}, el("code", {}, key), jump), message);
  };
  return el("ul", { class: "errors", "aria-label": "Errors" }, errors.map(item));
}

/** @param {any} outline */
export function outlineList({ axes, methods, tori, aborts, trajectories }) {
  const facts = [
    ...axes.map(({ name, size, listing }) => [`${titleOf(name)} × ${count(size)}`, listing]),
    [`Method × ${methods.length}`, methods.join(", ")],
    ["Tori to compute", count(tori)],
    ["Aborts in each case", aborts ? count(aborts) : "None"],
    ["Trajectories", trajectories ? "Stored" : "Not stored, but solved again when you open a case"],
  ];
  const terms = facts.map(([term, words]) => [el("dt", {}, term), el("dd", {}, words)]);
  return el("dl", { class: "outline" }, terms);
}
