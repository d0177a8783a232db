/** @file A plain `textarea` over a copy of its text, which adds line numbers, colours, and marks on faulty lines. */

import { el } from "../page/dom.js";

/** Good for TOML, YAML and JSON alike. The groups are named after their classes. */
const TOKEN =
  /(?<comment>(?<!\S)#.*)|(?<table>^\s*\[[\w.[\]]+\](?=\s*(?:#|$)))|(?<key>(?:"\w+"|\b[a-z_][\w.]{0,60})(?=\s*[=:]))|(?<string>"[^"]*")/gi;

/** @param {string} line */
function coloured(line) {
  const parts = [];
  let done = 0;
  for (const match of line.matchAll(TOKEN)) {
    const [kind] = Object.entries(match.groups).find(([, text]) => text);
    parts.push(line.slice(done, match.index), el("span", { class: kind }, match[0]));
    done = match.index + match[0].length;
  }
  return el("div", {}, parts, line.slice(done));
}

export class CodeArea {
  #copy = el("div", { class: "copy", "aria-hidden": "true" });
  #lines = [];

  /**
   * @param {string} text
   * @param {import("../page/dom.js").Attributes} attributes Of the `textarea`.
   */
  constructor(text, attributes) {
    const plain = { spellcheck: "false", autocapitalize: "off", autocomplete: "off", autocorrect: "off" };
    this.box = el("textarea", { id: "spec", "aria-label": "Spec", ...plain, ...attributes });
    this.element = el("div", { class: "code" }, this.#copy, this.box);
    this.box.addEventListener("input", () => this.#mirror());
    this.box.value = text;
    this.#mirror();
  }

  /** Only the lines between the first and the last that changed are made again. */
  #mirror() {
    const [before, now] = [this.#lines, this.box.value.split("\n")];
    const most = Math.min(before.length, now.length);
    let [head, tail] = [0, 0];
    while (head < most && before[head] === now[head]) head++;
    while (tail < most - head && before.at(-1 - tail) === now.at(-1 - tail)) tail++;
    const range = new Range();
    range.setStart(this.#copy, head);
    range.setEnd(this.#copy, before.length - tail);
    range.deleteContents();
    const fresh = new DocumentFragment();
    for (const line of now.slice(head, now.length - tail)) fresh.append(coloured(line));
    range.insertNode(fresh);
    this.#lines = now;
  }

  /** @param {(number | null)[]} lines Those with errors, from 1. */
  mark(lines) {
    for (const line of this.#copy.querySelectorAll(".faulty")) line.className = "";
    for (const line of lines) this.#copy.children[line - 1]?.classList.add("faulty");
    this.box.ariaInvalid = String(lines.length > 0);
  }

  /** @param {number} line From 1. The caret goes to its start. */
  goTo(line) {
    const start = this.#lines.slice(0, line - 1).reduce((sum, each) => sum + each.length + 1, 0);
    this.box.focus({ preventScroll: true });
    this.box.setSelectionRange(start, start);
    this.#copy.children[line - 1]?.scrollIntoView({ block: "center" });
  }
}
