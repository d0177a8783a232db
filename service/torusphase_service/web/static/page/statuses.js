/** @file The statuses of cases and the states of studies, and how each is shown. */

import { el } from "./dom.js";
import { count, titleOf } from "./wording.js";

/** @typedef {"converged" | "failed" | "unsolved" | "skipped"} Outcome A recovery is skipped if there is none to seek. */

const OUTCOMES = {
  converged: "converged",
  pending: "unsolved",
  cancelled: "unsolved",
  outside_transfer: "skipped",
  not_flyable: "skipped",
};

/**
 * @param {string} status Of a case or of a recovery.
 * @returns {Outcome}
 */
export const outcomeOf = (status) => OUTCOMES[status] ?? "failed";

/** @param {{state: string}} study */
export const isActive = ({ state }) => state === "queued" || state === "running";

/** @param {{name: string, id: string}} study */
export const nameOf = ({ name, id }) => name.trim() || `Study ${id}`;

/** @param {{counts: Record<string, number>}} study Gives each status of failure with its count. */
export const failuresOf = ({ counts }) => Object.entries(counts).filter(([status]) => outcomeOf(status) === "failed");

/** @param {string} status */
export const statusBadge = (status) => el("span", { class: `badge ${outcomeOf(status)}` }, titleOf(status));

/** @param {{state: string}} study */
export const stateBadge = ({ state }) => el("span", { class: `badge ${state}` }, titleOf(state));

/** @param {{counts: Record<string, number>, done: number, total: number}} study */
export function progressBar({ counts, done, total }) {
  const converged = counts.converged ?? 0;
  const parts = Object.entries({ converged, failed: done - converged }).map(([outcome, cases]) => {
    const part = el("span", { class: outcome, hidden: !cases });
    part.style.width = `${(100 * cases) / total}%`;
    return part;
  });
  const values = {
    "aria-valuenow": done,
    "aria-valuemax": total,
    "aria-valuetext": `${count(done)} of ${count(total)}`,
  };
  return el("div", { class: "progress", role: "progressbar", "aria-label": "Cases done", ...values }, parts);
}
