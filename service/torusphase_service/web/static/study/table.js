/** @file A row for each case. The service filters, sorts and pages them. */

import { linkTo, visit } from "../page/address.js";
import { choice, field, numberBox, pageIn, pager, tick } from "../page/controls.js";
import { el, refill, table } from "../page/dom.js";
import { outcomeOf, statusBadge } from "../page/statuses.js";
import { axisTitle, count, counted, figure, titleOf } from "../page/wording.js";
import { downloadButton } from "../service/downloads.js";
import { call } from "../service/requests.js";
import { extent } from "../charts/scales.js";
import { labelText, placeOf } from "./contents.js";

const PAGE_SIZE = 50;
const FAILURES = ["thrust_limited", "not_converged", "no_torus", "collision", "timeout", "crashed"];
const STATUSES = ["converged", ...FAILURES, "pending", "cancelled"];

/** @typedef {import("./study.js").Context} Context */

/**
 * @param {Context} context
 * @returns {Promise<Record<string, string>>} The filters that the address asks for, each at its nearest label.
 */
async function filtersOf({ id, contents, query, signal }) {
  const filters = {};
  for (const dimension of contents.varying) {
    const { name, key, labels } = dimension;
    const text = query.get(key);
    if (labels && placeOf(dimension, text) >= 0) filters[key] = labels[placeOf(dimension, text)];
    if (!labels && Number.isFinite(parseFloat(text))) {
      const { held } = await call(`studies/${id}/slice`, { query: { [key]: parseFloat(text) }, signal });
      const axis = held.find((each) => each.name === name);
      [filters[key]] = axis.physical ?? axis.labels;
    }
  }
  const status = query.get("status");
  if (status === "failed" || STATUSES.includes(status)) filters.status = status === "failed" ? FAILURES.join() : status;
  return filters;
}

/** @param {Context} context */
function filterControls({ contents, query }) {
  const filter = (key) => (value) => visit({ [key]: value, page: null });
  const control = (dimension) => {
    const { key, title, labels } = dimension;
    if (!labels) return field(`${axisTitle(dimension)}, nearest to`, numberBox(key, query.get(key), filter(key)));
    const options = labels.map((label) => [String(label), labelText(dimension, label)]);
    return choice(
      key,
      title,
      [["", "All"], ...options],
      String(labels[placeOf(dimension, query.get(key))]),
      filter(key),
    );
  };
  const statuses = [["", "All"], ["failed", "Any failure"], ...STATUSES.map((status) => [status, titleOf(status)])];
  return [contents.varying.map(control), choice("status", "Status", statuses, query.get("status"), filter("status"))];
}

/** A row has a recovery time for each abort, of which the service sorts by the longest. */
const isWorstCase = ({ name }) => name.startsWith("recovery_time");

function valueIn(row, column) {
  if (!isWorstCase(column)) return figure(row[column.name]);
  const failed = row.recovery_status.filter((status) => outcomeOf(status) === "failed").length;
  const longest = figure(extent(row[column.name])?.[1] ?? null);
  return failed ? `${longest} (${failed} failed)` : longest;
}

/** @type {import("./study.js").ViewMaker} */
export function tableView(context) {
  const { id, contents, query, signal } = context;
  const isWide = query.get("columns") === "all";
  const dimensions = [...contents.swept, contents.method].map((each) => ({ ...each, name: each.key }));
  const variables = (isWide ? contents.variables : contents.leading)
    .filter((each) => each.along !== "abort" || isWorstCase(each))
    .map((each) => (isWorstCase(each) ? { ...each, title: "Longest recovery" } : each));
  const columns = [...dimensions, { name: "status", title: "Status", unit: "", meaning: "outcome" }, ...variables];
  const isSortable = (column) => !column.along || isWorstCase(column);
  const isWords = ({ name }) => name === "method" || name === "status";
  const asked = query.get("sort") ?? "";
  const sort = columns.some((each) => isSortable(each) && [each.name, `-${each.name}`].includes(asked)) ? asked : "";
  const page = pageIn(query, 200_000);

  function heading(column) {
    const { name, title, unit, meaning } = column;
    const words = [title, el("small", {}, unit)];
    const order = { [name]: "ascending", [`-${name}`]: "descending" }[sort];
    const next = { ascending: `-${name}`, descending: null, undefined: name }[order];
    const button = { type: "button", id: `sort-${name}`, onclick: () => visit({ sort: next, page: null }) };
    const cell = { class: isWords(column) ? null : "number", "aria-sort": order, title: meaning };
    return el("th", cell, isSortable(column) ? el("button", button, words) : words);
  }

  function line(row) {
    const href = linkTo(["studies", id, "cases", row.case]);
    const cell = (column, text) => el("td", { class: isWords(column) ? null : "number" }, text);
    return el(
      "tr",
      { onclick: ({ target }) => target.closest("a") || String(getSelection()) || (location.hash = href) },
      el(
        "td",
        { class: "number" },
        el("a", { href, id: `case-${row.case}`, "aria-label": `Case ${row.case}` }, row.case),
      ),
      dimensions.map((each) => cell(each, figure(row[each.name], 6))),
      el("td", {}, statusBadge(row.status)),
      row.status === "converged"
        ? variables.map((each) => cell(each, valueIn(row, each)))
        : el("td", { class: "words", colspan: variables.length }, row.message),
    );
  }

  const [rows, tally] = [el("div", { class: "cases" }), el("span", { class: "quiet", role: "status" })];
  let [selection, shown] = [null, ""];
  async function refresh() {
    selection ??= { ...(await filtersOf(context)), ...(sort && { sort }) };
    const offset = (page - 1) * PAGE_SIZE;
    const found = await call(`studies/${id}/results`, { query: { ...selection, offset, limit: PAGE_SIZE }, signal });
    if (shown === (shown = JSON.stringify(found))) return;
    const span =
      found.total > PAGE_SIZE && found.rows.length
        ? `${count(offset + 1)}–${count(offset + found.rows.length)} of `
        : "";
    tally.textContent = span + counted(found.total, "case");
    const scrolled = rows.firstChild?.scrollLeft;
    const pages = pager({ page, size: PAGE_SIZE, total: found.total }, (to) => visit({ page: to }));
    refill(rows, table("Cases", ["Case", ...columns.map(heading)], found.rows.map(line)), pages);
    rows.firstChild.scrollLeft = scrolled;
  }

  const wide = tick("columns", "All columns", isWide, (all) => visit({ columns: all ? "all" : null }));
  const download = downloadButton("These cases as CSV", `studies/${id}/results`, () => ({
    ...selection,
    format: "csv",
  }));
  const tools = el("div", { class: "toolbar filters" }, filterControls(context), wide, download, tally);
  return { body: [tools, rows], refresh };
}
