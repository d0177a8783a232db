/** @file Telling the user what went wrong, and asking before what cannot be undone. */

import { el } from "./dom.js";

/**
 * @param {Error} error
 * @param {() => void} [again]
 */
export function failure(error, again) {
  const button = again && el("button", { type: "button", onclick: () => again() }, "Try again");
  return el("div", { class: "notice failure", role: "alert" }, el("p", {}, error.message), button);
}

/** @param {...any} words Something to know, which is no error. */
export const notice = (...words) => el("div", { class: "notice" }, el("p", {}, words));

/**
 * A modal dialog. Enter accepts it; Escape declines, if it can be declined.
 * @param {object} dialog
 * @param {string} dialog.title
 * @param {any[]} dialog.body
 * @param {string} dialog.accept The words on the button.
 * @param {string} [dialog.decline]
 * @param {() => Promise<boolean>} [dialog.check] The dialog stays open unless this gives true.
 * @returns {Promise<boolean>} Whether it was accepted.
 */
export function ask({ title, body, accept, decline, check = async () => true }) {
  async function onsubmit(event) {
    event.preventDefault();
    if (await check()) dialog.close("accepted");
  }
  const buttons = [
    decline && el("button", { type: "button", onclick: () => dialog.close() }, decline),
    el("button", { class: "primary" }, accept),
  ];
  const form = el("form", { onsubmit }, el("h2", {}, title), body, el("div", { class: "buttons" }, buttons));
  const dialog = el("dialog", { "aria-label": title }, form);
  document.body.append(dialog);
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.addEventListener("close", () => {
      if (!dialog.returnValue && !decline) return dialog.showModal();
      dialog.remove();
      resolve(Boolean(dialog.returnValue));
    });
  });
}
