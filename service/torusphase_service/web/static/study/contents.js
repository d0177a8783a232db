/** @file A study's dimensions and variables, under the names and in the units that the page shows. */

import { amount, stemOf, titleOf, unitOf } from "../page/wording.js";

/**
 * @typedef {{name: string, title: string, unit: string, meaning: string, along?: string | null}} Variable
 *
 * @typedef {object} Dimension In the unit that the spec gave it in.
 * @property {string} name
 * @property {string} key The name of its coordinate in that unit, in rows, requests and addresses.
 * @property {string} title
 * @property {string} unit
 * @property {string} meaning
 * @property {number} size
 * @property {any[] | null} labels Numbers are in ascending order. Null if there are very many.
 * @property {number[] | null} ends Null if the labels are words.
 */

const WITHIN_A_CASE = ["angle", "abort"];
const LEADING = [
  "delta_v",
  "max_distance",
  "torus_error",
  "coast_time",
  "burns",
  "propellant",
  "cost",
  "recovery_time",
];

function dimensionOf({ name, long_name, size, coordinate, physical }) {
  const { name: key, units, labels, ends } = physical ?? coordinate;
  const ordered = labels && ends ? labels.toSorted((a, b) => a - b) : labels;
  return { name, key, title: titleOf(name), unit: unitOf(units), meaning: long_name, size, labels: ordered, ends };
}

const variableOf = ({ name, long_name, units, along }) => ({
  name,
  title: titleOf(name),
  unit: unitOf(units),
  meaning: long_name,
  along,
});

/** The figures that a designer asks for first lead, and a physical unit goes before its non-dimensional twin. */
function rank({ name }) {
  const place = LEADING.indexOf(stemOf(name));
  return place < 0 ? 2 * LEADING.length : 2 * place + Number(stemOf(name) === name);
}

export class Contents {
  /** @param {any} answer Of `GET /studies/{id}/contents`. */
  constructor({ dimensions, variables, reference_methods, tuning, trajectories }) {
    /** @type {Dimension[]} */
    this.all = dimensions.map(dimensionOf);
    /** Those that number the cases. The last is `method`. */
    this.dimensions = this.all.filter(({ name }) => !WITHIN_A_CASE.includes(name));
    this.varying = this.dimensions.filter(({ size }) => size > 1);
    this.swept = this.varying.filter(({ name }) => name !== "method");
    this.tuning = this.swept.filter(({ name }) => tuning.includes(name));
    this.method = this.dimension("method");
    this.abort = this.dimension("abort");
    this.flyable = this.method.labels.filter((method) => !reference_methods.includes(method));
    this.storesTrajectories = trajectories;
    /** @type {Variable[]} Those that are numbers. */
    this.variables = variables.filter(({ is_text }) => !is_text).map(variableOf);
    this.variables.sort((a, b) => rank(a) - rank(b));
    this.leading = LEADING.map((stem) => this.best(stem)).filter(Boolean);
    this.firstVariable = this.best(this.flyable.length ? "delta_v" : "cost");
  }

  /** @param {string} name */
  dimension(name) {
    return this.all.find((each) => each.name === name);
  }

  /** @param {string} stem Gives that variable, in physical units if the study has them. */
  best(stem) {
    const twins = this.variables.filter(({ name }) => stemOf(name) === stem);
    return twins.find(({ name }) => name !== stem) ?? twins[0];
  }

  /** @param {Variable} variable Gives the dimensions along which it can be drawn. */
  axesFor({ along }) {
    return [...this.varying, ...this.all.filter(({ name, size }) => name === along && size > 1)];
  }
}

/**
 * @param {Dimension} dimension
 * @param {any} label
 */
export const labelText = ({ name, unit }, label) => (name === "angle" ? titleOf(label) : amount(label, unit, 6));

/**
 * @param {Dimension} dimension
 * @param {any} label
 */
export const setting = (dimension, label) => `${dimension.title}: ${labelText(dimension, label)}`;

/**
 * @param {Dimension} dimension One that has its labels.
 * @param {string | null} text From an address, which may be old or mistyped.
 * @returns {number} The place of the label that is nearest, or -1 if the text fits none.
 */
export function placeOf({ labels, ends }, text) {
  if (!ends) return labels.indexOf(text);
  const distances = labels.map((label) => Math.abs(label - parseFloat(text)));
  return distances.indexOf(Math.min(...distances));
}
