/** @file How numbers, units and the names of variables are written. */

const TITLES = {
  mu: "Mass ratio",
  row: "Catalogue row",
  jacobi: "Jacobi constant",
  omega1: "First frequency",
  isp: "Specific impulse",
  max_accel: "Thrust limit",
  posed_max_accel: "Posed thrust limit",
  start_anomaly: "Phase at departure",
  delta_v: "Delta-v",
  max_distance: "Largest distance",
  coast_time: "Coast on the torus",
  seconds: "Time to solve",
  shift: "Shift flown",
  theta1: "θ₁",
  theta2: "θ₂",
  theta3: "θ₃",
};
const UNITS = { 1: "", day: "days" };
const UNIT_SUFFIX = /_(deg_per_day|days|deg|kg|km|km2ps2|mps|mps2)$/;

/** @param {string} name Of a variable. Gives it without the ending that names a physical unit. */
export const stemOf = (name) => name.replace(UNIT_SUFFIX, "");

/** @param {string} name Of a variable, a dimension or a status. */
export function titleOf(name) {
  const stem = stemOf(name);
  const words = stem.replace(/_(theta\d)$/, (_, angle) => ` in ${TITLES[angle]}`).replaceAll("_", " ");
  return TITLES[stem] ?? words[0].toUpperCase() + words.slice(1);
}

/** @param {{title: string}} quantity Gives its title for the middle of a sentence. */
export const inSentence = ({ title }) => title.replace(/^(?!Jacobi)./, (letter) => letter.toLowerCase());

/** @param {string} units As the store has them. Gives "" for a pure number. */
export const unitOf = (units) => UNITS[units] ?? units.replaceAll("^2", "²").replace("degree", "deg");

/** @param {{title: string, unit: string}} quantity */
export const axisTitle = ({ title, unit }) => (unit ? `${title} (${unit})` : title);

/** @param {number} number A whole one. */
export const count = (number) => number.toLocaleString("en");

/**
 * @param {number} number
 * @param {string} one
 * @param {string} many
 */
export const counted = (number, one, many = `${one}s`) => `${count(number)} ${number === 1 ? one : many}`;

/**
 * @param {number | string | null | any[]} value Null was not computed.
 * @param {number} digits
 * @returns {string}
 */
export function figure(value, digits = 5) {
  if (Array.isArray(value)) return value.map((each) => figure(each, digits)).join(", ");
  if (typeof value !== "number") return value ?? "–";
  const size = Math.abs(value);
  if (size && (size < 1e-4 || size >= 1e9)) {
    return value
      .toExponential(digits - 1)
      .replace(/(\.\d*?[1-9])0*e|\.0*e/, "$1e")
      .replace("e+", "e");
  }
  return String(size >= 10 ** digits ? Math.round(value) : Number(value.toPrecision(digits)));
}

/**
 * @param {number | string | null} value
 * @param {string} unit
 * @param {number} [digits]
 */
export const amount = (value, unit, digits) => `${figure(value, digits)} ${value === null ? "" : unit}`.trim();

/** @param {number} seconds */
export function roughly(seconds) {
  if (seconds < 120) return `${Math.max(1, Math.round(seconds))} s`;
  if (seconds < 7200) return `${Math.round(seconds / 60)} min`;
  return seconds < 172800 ? `${Math.round(seconds / 3600)} h` : `${count(Math.round(seconds / 86400))} days`;
}

/** @param {string} time In ISO form. */
export const moment = (time) => new Date(time).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" });
