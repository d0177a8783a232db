/** @file The place in which one view of a study is shown at a time, and kept up to date. */

import { amend, here, linkTo, note } from "../page/address.js";
import { el, refill } from "../page/dom.js";
import { failure } from "../page/notices.js";
import { oneAtATime } from "../page/pacing.js";

export class Stage {
  element = el("div", { class: "stage", tabindex: -1 });
  #leaving = new AbortController();
  #signal;
  /** Fetch the view's data again. */
  refresh = async () => {};

  /** @param {AbortSignal} signal */
  constructor(signal) {
    this.#signal = signal;
  }

  /**
   * The earlier view stays until the new one has its data, so that nothing flickers.
   * @param {(context: any) => Promise<import("./study.js").View>} make It gets the address, the signal and `tune`.
   */
  async show(make) {
    this.#leaving.abort();
    this.#leaving = new AbortController();
    const signal = AbortSignal.any([this.#signal, this.#leaving.signal]);
    const [{ path, query }, trouble, content] = [here(), el("div"), el("div")];
    let view = null;

    const remember = (changes) => signal.aborted || note(linkTo(path, amend(query, changes)));
    const tune = (changes) => {
      remember(changes);
      refresh();
    };
    const refresh = (this.refresh = oneAtATime(async () => {
      if (signal.aborted) return;
      try {
        view ??= await make({ path, query, signal, remember, tune });
        await view.refresh();
        refill(trouble);
      } catch (error) {
        if (!signal.aborted) refill(trouble, failure(error, view ? refresh : () => this.show(make)));
      }
      content.classList.toggle("stale", trouble.hasChildNodes());
    }));

    this.element.ariaBusy = "true";
    await refresh();
    if (signal.aborted) return;
    const controls = view?.controls?.flat(Infinity).filter(Boolean);
    const panel = controls && el("div", { class: "controls", role: "group", "aria-label": "What is shown" }, controls);
    const hadFocus = this.element.contains(document.activeElement);
    refill(content, view?.body);
    refill(
      this.element,
      panel ? el("div", { class: "charted" }, panel, el("div", {}, trouble, content)) : [trouble, content],
    );
    this.element.ariaBusy = "false";
    if (hadFocus && !this.element.contains(document.activeElement)) this.element.focus({ preventScroll: true });
  }
}
