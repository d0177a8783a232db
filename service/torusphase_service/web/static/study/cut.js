/** @file Which slice a chart shows: the controls that choose it, and the request for it. */

import { visit } from "../page/address.js";
import { choice, field, numberBox, slider, tick } from "../page/controls.js";
import { el } from "../page/dom.js";
import { axisTitle, figure } from "../page/wording.js";
import { call } from "../service/requests.js";
import { labelText, placeOf } from "./contents.js";
import { Slice } from "./slice.js";

/** @typedef {import("./contents.js").Dimension} Dimension */
/** @typedef {import("./contents.js").Variable} Variable */
/** @typedef {import("./study.js").Context} Context */

const LEAST_TO_NARROW = 30;
const DIGITS = 5;

/**
 * What the address picks under a key, with a control to pick another.
 * @template {Dimension | Variable} T
 * @param {Context} context
 * @param {string} key
 * @param {string} label
 * @param {(T | null)[]} offered Null is offered as "None".
 * @param {T | null} [usual] By default the first.
 * @returns {[T, Node | null]}
 */
export function pick({ query }, key, label, offered, usual = offered[0]) {
  const nameOf = (each) => each?.name ?? "none";
  const asked = offered.find((each) => nameOf(each) === query.get(key));
  const chosen = asked === undefined ? usual : asked;
  const options = offered.map((each) => [nameOf(each), each ? axisTitle(each) : "None"]);
  const control = choice(key, label, options, nameOf(chosen), (name) => visit({ [key]: name }));
  return [chosen, offered.length > 1 ? control : null];
}

/**
 * @param {Context} context
 * @param {boolean} usual
 * @param {string} label
 * @returns {[boolean, Node]} Whether the address asks for a log scale, and the control for that.
 */
export function pickLog({ query }, usual = false, label = "Log scale") {
  const isLog = query.has("log") ? query.get("log") === "1" : usual;
  return [isLog, tick("log", label, isLog, (wanted) => visit({ log: wanted === usual ? null : Number(wanted) }))];
}

export class Cut {
  /**
   * @param {Context} context
   * @param {(Dimension | null)[]} along
   * @param {Variable[]} variables
   */
  constructor(context, along, variables) {
    const { all, dimensions } = context.contents;
    this.context = context;
    this.along = along.filter(Boolean);
    this.variables = variables;
    const matters = (each) => dimensions.includes(each) || variables.some(({ along }) => along === each.name);
    this.held = all.filter((each) => each.size > 1 && matters(each) && !this.along.includes(each));
    this.narrowable = this.along.filter(({ ends, size }) => ends && size >= LEAST_TO_NARROW);
  }

  /** @param {Dimension} dimension Gives the label at which it is held. */
  #heldAt(dimension) {
    const { query, contents } = this.context;
    const text = query.get(dimension.key);
    if (!dimension.labels) return Number.isFinite(parseFloat(text)) ? parseFloat(text) : dimension.ends[0];
    const usual = dimension === contents.method ? contents.flyable[0] : undefined;
    return dimension.labels[placeOf(dimension, text)] ?? usual ?? dimension.labels[0];
  }

  /** @param {Dimension} dimension Gives the two ends of its range, with "" for one that is open. */
  #range({ key }) {
    const ends = (this.context.query.get(key) ?? "").split(":");
    return [0, 1].map((k) =>
      ends.length === 2 && Number.isFinite(parseFloat(ends[k])) ? `${parseFloat(ends[k])}` : "",
    );
  }

  controls() {
    return [this.held.map((each) => this.#holder(each)), this.narrowable.map((each) => this.#narrower(each))];
  }

  /** @param {Dimension} dimension */
  #holder(dimension) {
    const { key, title, labels, ends } = dimension;
    const [label, hold] = [this.#heldAt(dimension), (value) => this.context.tune({ [key]: value })];
    if (!labels) return field(`${axisTitle(dimension)}, nearest to`, numberBox(key, figure(label, 9), hold));
    const readings = labels.map((each) => labelText(dimension, each));
    if (ends) return slider(key, title, readings, labels.indexOf(label), (place) => hold(labels[place]));
    const options = labels.map((each, k) => [each, readings[k]]);
    return choice(key, title, options, label, hold);
  }

  /** @param {Dimension} dimension */
  #narrower(dimension) {
    const { key, title, ends } = dimension;
    const narrow = () => this.context.tune({ [key]: boxes.some((box) => box.value) ? range() : null });
    const range = () => boxes.map((box) => box.value).join(":");
    const boxes = ["from", "to"].map((end, k) => {
      const naming = { placeholder: figure(ends[k], 4), "aria-label": `${title} ${end}` };
      return numberBox(`${key}-${end}`, this.#range(dimension)[k], narrow, naming);
    });
    const legend = el("legend", {}, `Range: ${axisTitle(dimension)}`);
    return el("fieldset", { class: "field" }, legend, el("div", { class: "range" }, boxes[0], "to", boxes[1]));
  }

  /** @param {Record<string, any>} options Of `GET /studies/{id}/slice`. */
  async fetch(options) {
    const { id, signal } = this.context;
    const query = new URLSearchParams({ ...options, digits: String(DIGITS) });
    for (const { name } of this.along) query.append("along", name);
    for (const { name } of this.variables) query.append("variable", name);
    if (this.variables.some(({ along }) => along === "abort")) query.append("variable", "recovery_status");
    for (const each of this.held) query.set(each.key, this.#heldAt(each));
    for (const each of this.narrowable) query.set(each.key, this.#range(each).join(":"));
    const answer = await call(`studies/${id}/slice`, { query, signal });
    if (!answer.values.status.length) throw new Error("No case lies in this range. Widen it, or empty its boxes.");
    return new Slice(this, answer);
  }
}
