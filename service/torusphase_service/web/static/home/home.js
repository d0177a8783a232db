/** @file The front page: the studies, newest first, and the examples to start from. */

import { here, linkTo, visit } from "../page/address.js";
import { pageIn, pager } from "../page/controls.js";
import { el, heading, refill } from "../page/dom.js";
import { inView, pause } from "../page/pacing.js";
import { isActive, nameOf, progressBar, stateBadge } from "../page/statuses.js";
import { count, counted, moment } from "../page/wording.js";
import { call } from "../service/requests.js";

const PAGE_SIZE = 10;
const POLL_SECONDS = { active: 1, idle: 5 };

/** @param {AbortSignal} signal */
export async function homePage(signal) {
  const page = pageIn(here().query, 100_000);
  const [title, list, gallery] = [heading(""), el("div"), el("ul", { class: "cards" })];
  let shown = "";

  async function refresh() {
    const query = { limit: PAGE_SIZE, offset: (page - 1) * PAGE_SIZE };
    const { studies, total } = await call("studies", { query, signal });
    if (shown !== (shown = JSON.stringify([studies, total]))) {
      title.textContent = total ? "Studies" : "Rephase on a quasi-periodic orbit";
      const pages = pager({ page, size: PAGE_SIZE, total }, (to) => visit({ page: to }));
      refill(list, total ? [el("ul", { class: "studies" }, studies.map(studyItem)), pages] : welcome());
    }
    return studies.some(isActive);
  }

  async function poll(isBusy) {
    while (!signal.aborted) {
      await pause(isBusy ? POLL_SECONDS.active : POLL_SECONDS.idle).then(inView);
      isBusy = await refresh().catch(() => true);
    }
  }

  const [isBusy, { examples }] = await Promise.all([refresh(), call("specs/examples", { signal })]);
  poll(isBusy);
  gallery.append(...examples.map(exampleCard));
  const start = el("a", { class: "button primary", href: "#/new" }, "Write a spec");
  return [el("div", { class: "title-row" }, title, start), list, el("h2", {}, "Start from an example"), gallery];
}

function welcome() {
  const words =
    "A study finds low-thrust transfers from one phase of a torus to another, by several methods and over any sweep " +
    "of its numbers. There is none here yet: open an example, change what you like, and submit it.";
  return el("p", { class: "lead" }, words);
}

function studyItem(study) {
  const failed = study.done - (study.counts.converged ?? 0);
  const part = study.done < study.total ? `${count(study.done)} of ` : "";
  const tally = `${part}${counted(study.total, "case")}${failed ? `, ${count(failed)} failed` : ""}`;
  return el(
    "li",
    {},
    el("a", { id: `study-${study.id}`, href: linkTo(["studies", study.id]) }, nameOf(study)),
    stateBadge(study),
    el("div", { class: "quiet" }, progressBar(study), tally),
    el("time", { class: "quiet", datetime: study.created }, moment(study.created)),
  );
}

function exampleCard({ file, name, summary, cases }) {
  return el(
    "li",
    {},
    el("a", { href: linkTo(["new"], { example: file }) }, name),
    el("p", {}, summary),
    el("span", { class: "quiet" }, `${file} · ${counted(cases, "case")}`),
  );
}
