/** @file Saving files. A plain link could not carry the token, so they are fetched and then handed to the browser. */

import { el } from "../page/dom.js";
import { failure } from "../page/notices.js";
import { request } from "./requests.js";

/**
 * @param {Blob} blob
 * @param {string} name
 */
function save(blob, name) {
  const href = URL.createObjectURL(blob);
  el("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/**
 * Save a spec, with the ending that its syntax calls for.
 * @param {string} text
 * @param {string} stem
 */
export function saveSpec(text, stem) {
  const first = text.split("\n").find((line) => /^\s*[^\s#]/.test(line)) ?? "";
  const ending = /^\s*\{/.test(first) ? "json" : /^\s*\[|^[^:]*=/.test(first) ? "toml" : "yaml";
  save(new Blob([text], { type: "application/octet-stream" }), `${stem}.${ending}`);
}

/**
 * A button that saves what a route gives, under the name that the service gives it. The user may move on meanwhile.
 * @param {string} words
 * @param {string} path
 * @param {() => Record<string, any>} query
 */
export function downloadButton(words, path, query) {
  const button = el("button", { type: "button", class: "download", onclick }, words);
  let trouble = null;
  async function onclick() {
    if (button.ariaBusy === "true") return;
    button.ariaBusy = "true";
    trouble?.remove();
    try {
      await request(path, { query: query() }, async (response) => {
        save(await response.blob(), response.headers.get("Content-Disposition").match(/filename="(.*)"/)[1]);
      });
    } catch (error) {
      button.parentElement.after((trouble = failure(error)));
    }
    button.ariaBusy = "false";
  }
  return button;
}
