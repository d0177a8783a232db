/** @file Cancelling, resuming, retrying and deleting a study. */

import { linkTo } from "../page/address.js";
import { field, numberBox, tick } from "../page/controls.js";
import { el, refill } from "../page/dom.js";
import { ask, failure } from "../page/notices.js";
import { failuresOf, isActive, nameOf } from "../page/statuses.js";
import { count, counted, titleOf } from "../page/wording.js";
import { call } from "../service/requests.js";

/** @returns {Promise<Record<string, string> | null>} The query of a retry, or null if the user thinks better of it. */
async function retryQuery(study) {
  const failures = failuresOf(study);
  const ticks = failures.map(([status, cases]) => tick(status, `${titleOf(status)} (${count(cases)})`, true));
  const chosen = () => failures.filter((_, k) => ticks[k].control.checked).map(([status]) => status);
  const seconds = numberBox("case-timeout", "", () => {}, { min: 0.001, placeholder: "As it is" });
  const verdict = el("p", { class: "wrong", role: "alert" });
  const words = el("p", {}, "These are solved again, with any that are not solved yet. The rest keep their results.");
  const body = [words, ticks, field("Time allowed for each case (s)", seconds), verdict];
  const check = async () => !(verdict.textContent = chosen().length ? "" : "Choose at least one kind of failure.");
  if (!(await ask({ title: "Retry failed cases", body, accept: "Retry", decline: "Not now", check }))) return null;
  return { status: chosen().join(), ...(seconds.value && { case_timeout: seconds.value }) };
}

/**
 * @param {string} id
 * @param {object} listeners
 * @param {(study: any) => void} listeners.onStatus Told the status that an order leads to.
 * @param {() => void} listeners.onDeleted
 * @param {(work: () => Promise<void>) => Promise<void>} listeners.undisturbed Does work while nothing reads the study.
 */
export function orders(id, { onStatus, onDeleted, undisturbed }) {
  const trouble = el("div");
  let [study, isBusy] = [null, false];

  const post = (order, query) =>
    undisturbed(async () => onStatus(await call(`studies/${id}/${order}`, { method: "POST", query, once: true })));

  async function retry() {
    const query = await retryQuery(study);
    if (query) await post("retry", query);
  }

  async function remove() {
    const words = `“${nameOf(study)}” and the results of ${counted(study.done, "case")} will be gone for good.`;
    if (!(await ask({ title: "Delete this study?", body: [el("p", {}, words)], accept: "Delete", decline: "Keep it" })))
      return;
    await undisturbed(() => call(`studies/${id}`, { method: "DELETE", once: true }).then(onDeleted));
  }

  function button(words, work) {
    async function onclick(event) {
      // The second click of a double one was meant for whatever stood here at the first.
      if (isBusy || event.detail > 1) return;
      isBusy = true;
      element.ariaBusy = "true";
      refill(trouble);
      await work().catch((error) => refill(trouble, failure(error)));
      isBusy = false;
      element.ariaBusy = "false";
    }
    const element = el("button", { type: "button", onclick }, words);
    return element;
  }

  const [cancel, resume] = [button("Cancel", () => post("cancel")), button("Resume", () => post("resume"))];
  const again = button("Retry failed", retry);
  const edit = el("a", { class: "button", href: linkTo(["new"], { study: id }) }, "Edit as new");
  return {
    buttons: el("div", { class: "buttons" }, cancel, resume, again, edit, button("Delete", remove)),
    trouble,
    /** @param {any} status */
    show(status) {
      study = status;
      const focused = [cancel, resume, again].find((each) => each === document.activeElement);
      cancel.hidden = !isActive(study) && study.state !== "failed";
      resume.hidden = isActive(study) || study.state === "finished";
      again.hidden = isActive(study) || !failuresOf(study).length;
      if (focused?.hidden) [cancel, resume, edit].find((each) => !each.hidden).focus();
    },
  };
}
