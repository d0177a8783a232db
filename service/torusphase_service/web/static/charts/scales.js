/** @file From values to places along an axis, and the ticks that go with them. */

import { figure } from "../page/wording.js";

/**
 * @typedef {object} Scale
 * @property {(value: any) => number} at From 0 at the start of the axis to 1 at its end.
 * @property {(most: number) => {at: number, text: string}[]} ticks
 * @property {string} [remark] What the axis's title has to add.
 */

/** Values that differ by less than this fraction are one value with noise, which no axis should magnify. */
const NOISE = 1e-6;

/** @param {Iterable<number | null>} values Gives the least and the greatest, or null if there is no number. */
export function extent(values) {
  let [low, high] = [Infinity, -Infinity];
  for (const value of values) {
    if (value === null) continue;
    if (value < low) low = value;
    if (value > high) high = value;
  }
  return low <= high ? [low, high] : null;
}

/** @param {number} least Gives the first of 1, 2 and 5 times a power of ten that is no less. */
export function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * [1, 2, 5, 10].find((factor) => factor * power >= least * (1 - 1e-9));
}

function roundValues(low, high, most) {
  const step = roundStep((high - low) / Math.max(most, 2));
  const first = Math.ceil(low / step - 1e-9);
  const values = Array.from({ length: Math.floor(high / step + 1e-9) - first + 1 }, (_, k) => (first + k) * step);
  return values.length < 2 && most < 5 ? roundValues(low, high, most + 1) : values;
}

const ticksAt = (values, at) => values.map((value) => ({ at: at(value), text: figure(value, 10) }));

/**
 * @param {number[]} ends
 * @param {number} margin The room at each end, as a fraction.
 * @returns {Scale}
 */
export function linear([low, high], margin = 0) {
  const isFlat = high - low <= NOISE * Math.abs(high);
  const room = isFlat ? Math.abs(high) / 20 || 1 : margin * (high - low);
  [low, high] = [low - room, high + room];
  const at = (value) => (value - low) / (high - low);
  return { at, ticks: (most) => ticksAt(roundValues(low, high, most), at) };
}

/**
 * @param {number[]} ends Both above 0.
 * @param {number} margin
 * @returns {Scale}
 */
export function logarithmic([low, high], margin = 0) {
  if (high <= low * (1 + NOISE)) return linear([low, high]);
  const room = (high / low) ** margin;
  [low, high] = [low / room, high * room];
  const at = (value) => Math.log(value / low) / Math.log(high / low);
  function ticks(most) {
    const [first, last] = [Math.floor(Math.log10(low)), Math.ceil(Math.log10(high))];
    const powers = Array.from({ length: last - first + 1 }, (_, k) => first + k);
    const within = (factors) =>
      powers.flatMap((power) => factors.map((f) => Number(`${f}e${power}`))).filter((v) => low <= v && v <= high);
    const [fine, coarse] = [within([1, 2, 5]), within([1])];
    if (fine.length < 3) return ticksAt(roundValues(low, high, most), at);
    const values = fine.length <= most || coarse.length < 2 ? fine : coarse;
    return ticksAt(everyFew(values, most), at);
  }
  return { at, ticks, remark: "log scale" };
}

const everyFew = (items, most) => items.filter((_, k) => k % Math.ceil(items.length / Math.max(most, 2)) === 0);

/**
 * An equal band for each label.
 * @param {(number | string)[]} labels
 * @returns {Scale}
 */
function banded(labels) {
  const places = new Map(labels.map((label, k) => [label, (k + 0.5) / labels.length]));
  const isWords = typeof labels[0] === "string";
  const tick = (label) => ({ at: places.get(label), text: figure(label, 4) });
  return {
    at: (label) => places.get(label),
    ticks: (most) => (isWords ? labels : everyFew(labels, most)).map(tick),
    remark: isWords || isEven(labels) ? undefined : "uneven steps",
  };
}

/** Labels that were thinned are even to within a step. */
function isEven(labels) {
  const step = (labels.at(-1) - labels[0]) / (labels.length - 1);
  const slack = step * (labels.length > 50 ? 1 : 0.01);
  return labels.length < 3 || labels.every((label, k) => Math.abs(label - labels[0] - k * step) <= slack);
}

/**
 * For the cells of a heat map, which are all of one size.
 * @param {any[]} labels In ascending order, if they are numbers.
 * @returns {Scale}
 */
export function cellScale(labels) {
  if (typeof labels[0] === "string" || labels.length <= 8) return banded(labels);
  const [ends, margin] = [[labels[0], labels.at(-1)], 0.5 / (labels.length - 1)];
  if (isEven(labels)) return linear(ends, margin);
  return labels[0] > 0 && isEven(labels.map(Math.log)) ? logarithmic(ends, margin) : banded(labels);
}

/**
 * For a swept dimension, such that a sweep over powers of ten does not crowd into one corner.
 * @param {any[]} labels In ascending order, if they are numbers.
 * @returns {Scale}
 */
export function sweepScale(labels) {
  if (typeof labels[0] === "string" || (labels.length <= 8 && isEven(labels))) return banded(labels);
  const ends = [labels[0], labels.at(-1)];
  const isCrowded = labels[(labels.length - 1) >> 1] - ends[0] < 0.1 * (ends[1] - ends[0]);
  if (!isCrowded || labels.length < 4) return linear(ends, 0.03);
  return ends[0] > 0 ? logarithmic(ends, 0.03) : labels.length <= 50 ? banded(labels) : linear(ends, 0.03);
}

/**
 * For results. A log scale is given only if it can show every one of them.
 * @param {Iterable<number | null>} values
 * @param {boolean} wantsLog
 * @param {number} margin
 * @returns {Scale}
 */
export function valueScale(values, wantsLog, margin = 0.05) {
  const ends = extent(values);
  if (!ends) return { at: () => 0.5, ticks: () => [] };
  if (wantsLog && ends[0] > 0) return logarithmic(ends, margin);
  return { ...linear(ends, margin), remark: wantsLog ? "linear: not all values are above 0" : undefined };
}
