/** @file A case in numbers: its leading figures, its burns, its aborts, and the rest of its row. */

import { el, table } from "../page/dom.js";
import { statusBadge } from "../page/statuses.js";
import { amount, figure } from "../page/wording.js";
import { unitsOf } from "./histories.js";

/** @typedef {import("../study/contents.js").Contents} Contents */

const number = (value) => el("td", { class: "number" }, figure(value));
const isKnown = (value) => [value].flat().some((each) => each !== null);

function list(kind, row, variables) {
  const value = ({ name, unit }) => el("dd", {}, amount(row[name], unit));
  const item = ([title, twins]) => el("div", { title: twins[0].meaning }, el("dt", {}, title), twins.map(value));
  const known = variables.filter(({ name, along }) => along !== "abort" && isKnown(row[name]));
  return el("dl", { class: kind }, [...Map.groupBy(known, ({ title }) => title)].map(item));
}

/**
 * @param {any} row
 * @param {Contents} contents
 */
export const leadingFigures = (row, contents) => list("figures", row, contents.leading);

/**
 * @param {any} row
 * @param {Contents} contents
 */
export function allFigures(row, contents) {
  const facts = list("facts", row, contents.variables);
  return facts.hasChildNodes() && [el("h3", {}, "All results"), facts];
}

/** @param {any} profile */
export function burnTable(profile) {
  const { time, speed, acceleration, factor } = unitsOf(profile);
  const headings = ["Burn", ...["Start", "End", "Duration"].map((title) => `${title} (${time})`)];
  headings.push(`Delta\u2011v (${speed})`, `Peak thrust (${acceleration})`);
  const line = ({ start, end, duration, delta_v, peak_accel }, k) =>
    el("tr", {}, [k + 1, start, end, duration, delta_v, peak_accel * factor].map(number));
  return profile.burns.length > 0 && [el("h3", {}, "Burns"), table("Burns", headings, profile.burns.map(line))];
}

/**
 * @param {any} row
 * @param {Contents} contents
 */
export function abortTable(row, contents) {
  if (!contents.abort) return null;
  const times = [contents.best("abort_time"), contents.best("recovery_time")];
  const hasRemarks = row.recovery_message.some(Boolean);
  const headings = ["Abort", ...times.map(({ title, unit }) => `${title} (${unit})`), el("th", {}, "Status")];
  if (hasRemarks) headings.push(el("th", {}, "Reason"));
  const line = (abort, k) => {
    const reason = hasRemarks && el("td", { class: "words" }, row.recovery_message[k]);
    const figures = [abort, ...times.map(({ name }) => row[name][k])].map(number);
    return el("tr", {}, figures, el("td", {}, statusBadge(row.recovery_status[k])), reason);
  };
  return [el("h3", {}, "Aborts"), table("Aborts", headings, row.abort.map(line))];
}
