/** @file Shows the page that the address names, and another whenever the address changes. */

import { editorPage } from "./editor/editor.js";
import { homePage } from "./home/home.js";
import { here } from "./page/address.js";
import { el, heading } from "./page/dom.js";
import { failure } from "./page/notices.js";
import { studyPage } from "./study/study.js";

const main = document.querySelector("main");
let shown = { study: undefined, leaving: new AbortController() };

/**
 * @param {string[]} path
 * @param {AbortSignal} signal Aborted when the page is left, which ends its requests, timers and listeners.
 * @returns {Promise<Node[]>}
 */
async function pageAt([first, id], signal) {
  if (!first || (first === "studies" && !id)) return homePage(signal);
  if (first === "new") return editorPage(signal);
  if (first === "studies") return studyPage(id, signal);
  throw new Error("There is no page at this address.");
}

/** @param {boolean} takeFocus So that a keyboard or a screen reader goes on from the top of the new page. */
async function show(takeFocus) {
  const { path } = here();
  const study = path[0] === "studies" ? path[1] : undefined;
  if (study && study === shown.study) return; // A study changes between its own views.
  shown.leaving.abort();
  shown = { study, leaving: new AbortController() };
  const { signal } = shown.leaving;

  main.ariaBusy = "true";
  const nodes = await pageAt(path, signal).catch((error) => {
    if (signal.aborted) return [];
    shown.study = undefined;
    const back = el("p", {}, el("a", { href: "#/" }, "All studies"));
    return [heading("This page cannot be shown"), failure(error, () => show(true)), back];
  });
  if (signal.aborted) return;
  main.replaceChildren(...nodes);
  main.ariaBusy = "false";
  for (const link of document.querySelectorAll(".masthead nav a")) {
    link.ariaCurrent = link.getAttribute("href") === `#/${path.join("/")}` ? "page" : null;
  }
  document.title = `${main.querySelector("h1").textContent} · torusphase`;
  scrollTo(0, 0);
  if (takeFocus) main.querySelector("h1").focus();
}

addEventListener("hashchange", () => show(true));
show(false);
