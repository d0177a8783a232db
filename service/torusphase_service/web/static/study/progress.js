/** @file How far a study has come. */

import { linkTo } from "../page/address.js";
import { el, refill } from "../page/dom.js";
import { failure } from "../page/notices.js";
import { failuresOf, isActive, progressBar, stateBadge } from "../page/statuses.js";
import { count, counted, roughly, titleOf } from "../page/wording.js";

export function progress() {
  // Only the state is announced. The counts change several times a second.
  const [state, tally, cause] = [el("span", { role: "status" }), el("div", { class: "tally" }), el("div")];
  const [bar, words, failures] = [el("div"), el("span"), el("span", { class: "failures" })];
  tally.append(state, bar, words, failures);
  const shown = new Map();
  const update = (element, content, make) => {
    if (shown.get(element) !== JSON.stringify(content)) refill(element, make());
    shown.set(element, JSON.stringify(content));
  };

  /** @param {any} study */
  function show(study) {
    const { id, done, total, seconds_left, message } = study;
    const link = ([status, cases]) => {
      const href = linkTo(["studies", id, "table"], { status });
      return el(
        "a",
        { class: "badge failed", id: `failures-${status}`, href },
        `${count(cases)} ${titleOf(status).toLowerCase()}`,
      );
    };
    const outlook = isActive(study) && (message || (seconds_left && `about ${roughly(seconds_left)} left`));
    update(state, study.state, () => stateBadge(study));
    update(bar, study.counts, () => progressBar(study));
    update(failures, failuresOf(study), () => failuresOf(study).map(link));
    update(cause, [study.state, message], () => study.state === "failed" && failure(new Error(message)));
    words.textContent = `${count(done)} of ${counted(total, "case")} done${outlook ? `, ${outlook}` : ""}`;
  }
  return { nodes: [tally, cause], show };
}
