/** @file Labelled controls. The id of each follows from its name, so that it keeps the focus when it is made again. */

import { el } from "./dom.js";
import { count } from "./wording.js";

/**
 * @param {string} label
 * @param {HTMLElement} control
 * @param {Node} [reading] Its present value, shown beside the label.
 */
export const field = (label, control, reading) =>
  el("div", { class: "field" }, el("div", {}, el("label", { for: control.id }, label), reading), control);

/**
 * @param {string} name
 * @param {string} label
 * @param {string[][]} options Each is a value and its words.
 * @param {string} chosen
 * @param {(value: string) => void} onChange
 */
export function choice(name, label, options, chosen, onChange) {
  const items = options.map(([value, words]) => el("option", { value, selected: value === chosen }, words));
  return field(label, el("select", { id: `set-${name}`, onchange: (event) => onChange(event.target.value) }, items));
}

/**
 * @param {string} name
 * @param {string} label
 * @param {boolean} checked
 * @param {(checked: boolean) => void} onChange
 */
export function tick(name, label, checked, onChange = () => {}) {
  const onchange = (event) => onChange(event.target.checked);
  return el("label", { class: "tick" }, el("input", { type: "checkbox", id: `set-${name}`, checked, onchange }), label);
}

/**
 * @param {string} name
 * @param {string} value
 * @param {(value: string) => void} onChange It gets "" once the box is emptied.
 * @param {import("./dom.js").Attributes} attributes
 */
export function numberBox(name, value, onChange, attributes = {}) {
  const onchange = (event) => onChange(event.target.value);
  return el("input", { type: "number", step: "any", id: `set-${name}`, value, onchange, ...attributes });
}

/**
 * @param {string} name
 * @param {string} label
 * @param {string[]} readings The words for each of its places.
 * @param {number} place
 * @param {(place: number) => void} onMove
 */
export function slider(name, label, readings, place, onMove) {
  const reading = el("b", { "aria-hidden": "true" });
  const input = el("input", { type: "range", id: `set-${name}`, min: 0, max: readings.length - 1, value: place });
  const tell = () => (input.ariaValueText = reading.textContent = readings[input.valueAsNumber]);
  input.addEventListener("input", () => {
    tell();
    onMove(input.valueAsNumber);
  });
  tell();
  return field(label, input, reading);
}

/**
 * @param {{page: number, size: number, total: number}} paging The page is counted from 1.
 * @param {(page: number) => void} onTurn
 */
export function pager({ page, size, total }, onTurn) {
  const last = Math.ceil(total / size);
  if (last < 2 && page === 1) return null;
  // A disabled button would drop the focus.
  const turn = (words, to, isIdle) => {
    const state = { "aria-disabled": String(isIdle), onclick: () => isIdle || onTurn(to) };
    return el("button", { type: "button", id: `page-${words}`, ...state }, words);
  };
  const jump = (text) => onTurn(Math.max(1, Math.min(last, Math.round(Number(text)))));
  const box = numberBox("page", String(page), jump, { min: 1, max: last, step: 1 });
  return el(
    "nav",
    { class: "pager", "aria-label": "Pages" },
    turn("Previous", Math.max(1, Math.min(page - 1, last)), page === 1),
    el("label", {}, "Page ", box, ` of ${count(last)}`),
    turn("Next", page + 1, page >= last),
  );
}

/**
 * @param {URLSearchParams} query
 * @param {number} last
 * @returns {number} The page that an address asks for, from 1.
 */
export const pageIn = (query, last) => Math.max(1, Math.min(last, parseInt(query.get("page")) || 1));
