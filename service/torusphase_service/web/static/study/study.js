/** @file The page of one study: its progress and its orders, above the view that the address names. */

import { caseView } from "../case/case.js";
import { here, linkTo } from "../page/address.js";
import { el, heading, refill } from "../page/dom.js";
import { failure } from "../page/notices.js";
import { inView, oneAtATime, pause } from "../page/pacing.js";
import { nameOf } from "../page/statuses.js";
import { follow } from "../service/events.js";
import { call } from "../service/requests.js";
import { Contents } from "./contents.js";
import { curvesView } from "./curves.js";
import { filesView } from "./files.js";
import { frontierView } from "./frontier.js";
import { mapView } from "./map.js";
import { orders } from "./orders.js";
import { progress } from "./progress.js";
import { recoveryView } from "./recovery.js";
import { Stage } from "./stage.js";
import { tableView } from "./table.js";

/**
 * @typedef {object} Context What a view is made from.
 * @property {string} id
 * @property {Contents} contents
 * @property {string[]} path
 * @property {URLSearchParams} query
 * @property {AbortSignal} signal
 * @property {(changes: import("../page/address.js").Changes) => void} remember Change the query and the address.
 * @property {(changes: import("../page/address.js").Changes) => void} tune The same, and then refresh the view.
 *
 * @typedef {{controls?: any[], body: any, refresh: () => Promise<void>}} View `refresh` fetches and draws its data.
 * @typedef {(context: Context) => View} ViewMaker
 */

/** The least time between two refreshes while results come in. */
const REFRESH_SECONDS = 1.5;

/** @type {Map<string, {title: string, make: ViewMaker, suits: (contents: Contents) => any}>} */
const TABS = new Map([
  ["table", { title: "Table", make: tableView, suits: () => true }],
  ["curves", { title: "Curves", make: curvesView, suits: ({ varying }) => varying.length }],
  ["map", { title: "Heat map", make: mapView, suits: ({ varying }) => varying.length > 1 }],
  ["recovery", { title: "Recovery", make: recoveryView, suits: ({ abort }) => abort }],
  [
    "frontier",
    {
      title: "Frontier",
      make: frontierView,
      suits: ({ flyable, swept }) => flyable.length && flyable.length + swept.length > 1,
    },
  ],
  ["files", { title: "Files", make: filesView, suits: () => true }],
]);

/** @param {Contents} contents */
const usualTab = ({ swept }) => ["table", "curves"][swept.length] ?? "map";

/**
 * @param {string} id
 * @param {AbortSignal} signal
 */
export async function studyPage(id, signal) {
  let study = await call(`studies/${id}`, { signal });
  let [contents, following, isOrdering] = [null, new AbortController(), false];
  const [stage, meter, tabs] = [new Stage(signal), progress(), el("nav", { class: "tabs", "aria-label": "Views" })];
  const lastLinks = new Map(); // So that a tab leads back to its view as it was left.
  const order = orders(id, { onStatus, onDeleted, undisturbed });

  const catchUp = oneAtATime(async () => {
    await inView();
    const began = performance.now();
    if (!isOrdering) await stage.refresh();
    await pause(Math.max(REFRESH_SECONDS, (performance.now() - began) / 500));
  });

  function onStatus(status) {
    if (JSON.stringify(status.counts) !== JSON.stringify(study.counts)) catchUp();
    study = status;
    meter.show(status);
    order.show(status);
  }

  function listen() {
    following = new AbortController();
    const either = AbortSignal.any([signal, following.signal]);
    follow(id, onStatus, either).catch((error) => either.aborted || refill(order.trouble, failure(error)));
  }

  async function undisturbed(work) {
    following.abort();
    isOrdering = true;
    try {
      // A retry or a deletion would make the service refuse a read that is under way.
      await Promise.race([stage.refresh(), pause(REFRESH_SECONDS)]);
      await work();
    } finally {
      isOrdering = false;
      if (study) listen();
      if (study) catchUp();
    }
  }

  function onDeleted() {
    study = null;
    if (!signal.aborted) location.replace("#/");
  }

  function showTabs(current) {
    const link = ([name, { title }]) => {
      const href = lastLinks.get(name) ?? linkTo(["studies", id, name]);
      return el("a", { href, id: `tab-${name}`, "aria-current": name === current && "page" }, title);
    };
    refill(tabs, [...TABS].filter(([, { suits }]) => suits(contents)).map(link));
  }

  async function makeView(context) {
    contents ??= new Contents(await call(`studies/${id}/contents`, { signal }));
    context.signal.throwIfAborted();
    const [, , name = usualTab(contents), number] = context.path;
    const tab = TABS.get(name);
    const link = () => linkTo(["studies", id, name], context.query);
    context.signal.addEventListener("abort", () => lastLinks.set(name, link()));
    lastLinks.delete(name);
    showTabs(name);
    document.title = `${name === "cases" ? `Case ${number}` : (tab?.title ?? "Study")} · ${nameOf(study)} · torusphase`;
    if (name === "cases") return caseView({ ...context, id, contents }, study.total);
    if (!tab?.suits(contents)) throw new Error("This study has no such view. Choose one of those above.");
    return tab.make({ ...context, id, contents });
  }

  let shownPath = here().path.join("/");
  async function navigate() {
    const isAnother = shownPath !== (shownPath = here().path.join("/"));
    await stage.show(makeView);
    if (isAnother || document.activeElement.id.startsWith("page-")) scrollTo(0, 0);
  }

  addEventListener("hashchange", navigate, { signal });
  onStatus(study);
  listen();
  stage.show(makeView);
  const top = el("div", { class: "title-row study" }, heading(nameOf(study)), order.buttons);
  return [top, ...meter.nodes, order.trouble, tabs, stage.element];
}
