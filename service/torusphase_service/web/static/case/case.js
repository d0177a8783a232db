/** @file One case. Its row comes first, and then its torus, its trajectory and its recoveries, each as it is ready. */

import { linkTo } from "../page/address.js";
import { choice } from "../page/controls.js";
import { el, refill } from "../page/dom.js";
import { failure, notice } from "../page/notices.js";
import { outcomeOf, statusBadge } from "../page/statuses.js";
import { count, counted } from "../page/wording.js";
import { downloadButton } from "../service/downloads.js";
import { call } from "../service/requests.js";
import { setting } from "../study/contents.js";
import { abortTable, allFigures, burnTable, leadingFigures } from "./facts.js";
import { histories } from "./histories.js";
import { Viewer } from "./viewer.js";

/** @typedef {import("../study/study.js").Context} Context */

/**
 * @param {Context} context
 * @param {number} total The number of cases in the study.
 * @returns {import("../study/study.js").View}
 */
export function caseView(context, total) {
  const { id, path, signal } = context;
  const number = /^\d+$/.test(path[3]) ? Number(path[3]) : total;
  if (number >= total) throw new Error(`This study has no such case. Its cases are 0 to ${count(total - 1)}.`);
  const body = el("div");
  let [shown, parts] = ["", new AbortController()];

  async function refresh() {
    const { rows } = await call(`studies/${id}/results`, { query: { offset: number, limit: 1 }, signal });
    if (shown === JSON.stringify(rows)) return;
    parts.abort();
    parts = new AbortController();
    const own = { ...context, signal: AbortSignal.any([signal, parts.signal]) };
    refill(body, titleRow(context, rows[0], total), await sheet(own, rows[0]));
    shown = JSON.stringify(rows);
  }
  return { body, refresh };
}

/** The neighbours are seen from the same direction, so that they can be compared. */
function titleRow({ id, contents, query }, row, total) {
  const open = (number) => (location.hash = linkTo(["studies", id, "cases", number], query));
  const step = (words, to) => {
    const isIdle = to < 0 || to >= total;
    const state = { "aria-disabled": String(isIdle), "aria-label": `${words} case`, onclick: () => isIdle || open(to) };
    return el("button", { type: "button", id: `case-${words}`, ...state }, words);
  };
  const settings = contents.dimensions.slice(0, -1).map((each) => setting(each, row[each.key]));
  const title = el("h2", {}, `Case ${row.case}: ${row.method}`);
  return el(
    "div",
    { class: "title-row case" },
    el("div", {}, title, statusBadge(row.status), el("span", { class: "quiet" }, settings.join(" · "))),
    total > 1 && el("div", { class: "buttons" }, step("Previous", row.case - 1), step("Next", row.case + 1)),
  );
}

function downloads(route, bodies) {
  const frames = { rotating: "Rotating", inertial: "Inertial" };
  const centres = { barycentre: "Barycentre", larger: bodies[0].name, smaller: bodies[1].name };
  const chosen = { frame: "rotating", centre: "barycentre" };
  const pick = (name, label, options) =>
    choice(name, label, Object.entries(options), chosen[name], (value) => (chosen[name] = value));
  const buttons = [
    downloadButton("Trajectory CSV", route, () => ({ format: "csv", ...chosen })),
    downloadButton("Burns CSV", route, () => ({ format: "csv", table: "burns" })),
  ];
  const tools = [pick("frame", "Frame", frames), pick("centre", "Centre", centres), buttons];
  return [el("h3", {}, "Downloads"), el("div", { class: "toolbar" }, tools)];
}

/**
 * Resolves once the torus is there. What has to be solved again fills its place later.
 * @param {Context} context
 * @param {any} row
 */
async function sheet(context, row) {
  const { id, contents, signal } = context;
  const route = `studies/${id}/cases/${row.case}`;
  const [outcome, isFlyable] = [outcomeOf(row.status), contents.flyable.includes(row.method)];
  const [charts, burns, news] = [el("div"), el("div"), el("p", { class: "quiet", role: "status" })];

  async function addTransfer() {
    if (!contents.storesTrajectories)
      refill(charts, notice("This study stores no trajectories. Solving the case again…"));
    const { trajectory, profile } = await call(route, { query: { profile: true }, signal });
    if (!trajectory) return;
    const largest = Math.max(...profile.magnitude) || 1;
    const thrust = profile.control.map((vector) => vector.map((each) => each / largest));
    viewer.add({ path: trajectory.state.map((state) => state.slice(0, 3)), burn: profile.burn, thrust });
    const warning = trajectory.warning && notice(`The trajectory was not stored, and ${trajectory.warning}.`);
    const coast =
      !profile.burn.some(Boolean) && notice("This case needs no thrust. What the charts show is rounding error.");
    refill(
      charts,
      warning,
      coast,
      histories(profile, viewer.surface, (sample) => viewer.goTo(sample)),
    );
    refill(burns, burnTable(profile));
  }

  async function addRecoveries(converged) {
    news.textContent = "Finding the paths of the recoveries…";
    const { paths } = await call(`${route}/recoveries`, { signal });
    viewer.add({ recoveries: paths });
    news.textContent =
      paths.length < converged ? `Drawn: ${paths.length} of ${counted(converged, "recovery", "recoveries")}.` : "";
  }

  async function complete() {
    const converged = row.recovery_status?.filter((status) => status === "converged").length;
    try {
      if (outcome === "converged") await addTransfer();
      if (converged) await addRecoveries(converged);
    } catch (error) {
      news.textContent = "";
      if (!signal.aborted) charts.prepend(failure(error, () => (refill(charts), complete())));
    }
  }

  const torus = await call(`${route}/torus`, { signal });
  const viewer = torus.mesh && new Viewer(torus, context);
  if (viewer) complete();
  return [
    outcome === "failed" && failure(new Error(row.message || "The solver gave no reason.")),
    outcome === "unsolved" &&
      notice(
        row.status === "pending" ? "This case has yet to be solved." : "The study was cancelled before this case.",
      ),
    outcome === "converged" && !isFlyable && notice(REFERENCE),
    leadingFigures(row, contents),
    viewer &&
      el(
        "div",
        { class: outcome === "converged" ? "flight" : "flight bare" },
        el("div", {}, viewer.element, news),
        charts,
      ),
    el("div", { class: "tables" }, burns, el("div", {}, abortTable(row, contents))),
    outcome === "converged" && isFlyable && downloads(route, torus.bodies),
    allFigures(row, contents),
  ];
}

const REFERENCE =
  "This is a reference path on the torus itself, which cannot be flown. Its thrust is what its control stands for.";
