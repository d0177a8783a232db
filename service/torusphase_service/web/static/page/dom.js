/** @file Making elements. A string only ever becomes a text node or an attribute's value, and is never parsed. */

/** @typedef {Record<string, any>} Attributes `onclick` and the like are listeners. False and null are left out. */

/** @param {any[]} children Nodes, strings and lists of them. What is false, null or undefined is left out. */
const nodesOf = (children) => children.flat(Infinity).filter((child) => child !== false && child != null);

function furnish(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name.slice(2), value);
    else if (value !== false && value != null) element.setAttribute(name, value === true ? "" : value);
  }
  for (const child of nodesOf(children)) element.append(child);
  return element;
}

/**
 * @param {string} tag
 * @param {Attributes} attributes
 * @param {...any} children
 * @returns {any} An element of HTML.
 */
export const el = (tag, attributes = {}, ...children) => furnish(document.createElement(tag), attributes, children);

/**
 * @param {string} tag
 * @param {Attributes} attributes
 * @param {...any} children
 * @returns {any} An element of SVG.
 */
export const svg = (tag, attributes = {}, ...children) =>
  furnish(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/** @param {string} text The title of a page, which can take the focus. */
export const heading = (text) => el("h1", { tabindex: -1 }, text);

/**
 * Replace an element's children, and give the focus to the new one that has the id of the one that had it.
 * @param {HTMLElement} parent
 * @param {...any} children
 */
export function refill(parent, ...children) {
  const focused = parent.contains(document.activeElement) ? document.activeElement.id : "";
  parent.replaceChildren(...nodesOf(children));
  if (focused) document.getElementById(focused)?.focus({ preventScroll: true });
}

/**
 * A table with a row of headings, which scrolls sideways, by keyboard too, where it is too wide.
 * @param {string} label
 * @param {(string | Node)[]} headings A string stands over a column of numbers.
 * @param {Node[]} rows
 */
export function table(label, headings, rows) {
  const cells = headings.map((each) => (typeof each === "string" ? el("th", { class: "number" }, each) : each));
  const parts = [el("thead", {}, el("tr", {}, cells)), el("tbody", {}, rows)];
  const frame = { class: "scroller", role: "region", "aria-label": label, tabindex: 0, id: label.replaceAll(" ", "-") };
  return el("div", frame, el("table", {}, parts));
}
