/** @file A slice as the service gave it, and the way from each of its cells to a case. */

import { BLUE, looksOf, MARKERS } from "../charts/looks.js";
import { linkTo } from "../page/address.js";
import { outcomeOf } from "../page/statuses.js";
import { amount, count, inSentence, titleOf } from "../page/wording.js";
import { setting } from "./contents.js";

/** Its cells are numbered in row-major order. */
export class Slice {
  #cut;
  #answer;

  /**
   * @param {import("./cut.js").Cut} cut
   * @param {any} answer
   */
  constructor(cut, answer) {
    [this.#cut, this.#answer] = [cut, answer];
    const { along, held, values, statuses, frontier } = answer;
    const labelsOf = (axis) => axis.physical ?? axis.labels;
    /** @type {any[][]} For each dimension that it runs along. */
    this.labels = along.map(labelsOf);
    /** @type {Record<string, (number | null)[]>} */
    this.values = values;
    /** @type {number[] | null} */
    this.frontier = frontier;
    const outcomes = statuses.map(outcomeOf);
    /** A recovery has its own status, once its case is solved. */
    const codes = values.status.map((code, k) =>
      outcomes[code] === "unsolved" ? code : (values.recovery_status?.[k] ?? code),
    );
    this.statusOf = (cell) => statuses[codes[cell]];
    /** @type {import("../page/statuses.js").Outcome[]} */
    this.outcomes = codes.map((code) => outcomes[code]);

    const { method } = cut.context.contents;
    const named = method.size > 1 ? cut.held : [...cut.held, method];
    const settings = named
      .filter((each) => !cut.along.includes(each))
      .map((each) => setting(each, labelsOf(held.find(({ name }) => name === each.name))[0]));
    const thinned = ({ labels, in_range }, k) =>
      labels.length < in_range &&
      `${count(labels.length)} of the ${count(in_range)} values of ${inSentence(cut.along[k])} are shown; narrow its range for more.`;
    /** What a caption has to say of it. */
    this.remarks = [settings.length && `${settings.join(" · ")}.`, ...along.map(thinned)].filter(Boolean);
  }

  /**
   * @param {number} cell
   * @returns {import("../charts/chart.js").Reading}
   */
  read(cell) {
    const { along, variables, context } = this.#cut;
    let [rest, number] = [cell, this.#answer.held.reduce((sum, axis) => sum + axis.case_offsets[0], 0)];
    const settings = [];
    for (let k = along.length - 1; k >= 0; k--) {
      const place = rest % this.labels[k].length;
      rest = (rest - place) / this.labels[k].length;
      number += this.#answer.along[k].case_offsets[place];
      settings.unshift(setting(along[k], this.labels[k][place]));
    }
    const known = variables.filter(({ name }) => this.values[name][cell] !== null);
    const figures = known.map(({ name, title, unit }) => `${title}: ${amount(this.values[name][cell], unit)}`);
    return {
      words: [`Case ${number}: ${titleOf(this.statusOf(cell)).toLowerCase()}`, ...settings, ...figures],
      link: linkTo(["studies", context.id, "cases", number]),
    };
  }

  /**
   * The lines of a slice along one dimension, or along two of which the second tells the lines apart.
   * @param {(cell: number, place: number) => {x: any, y: number | null}} pointOf
   * @returns {import("../charts/lines.js").Series[]}
   */
  series(pointOf) {
    const [first, across] = this.#cut.along;
    const [places = [null], lines = [null]] = this.labels;
    const looks = across ? looksOf(lines) : [{ colour: BLUE, marker: MARKERS.circle }];
    const name = (label) => (across.name === "method" ? label : setting(across, label));
    return lines.map((label, line) => ({
      name: across ? name(label) : "",
      look: looks[line],
      isScatter: !first?.ends,
      points: places.map((_, place) => {
        const cell = place * lines.length + line;
        return { outcome: this.outcomes[cell], read: () => this.read(cell), ...pointOf(cell, place) };
      }),
    }));
  }
}
