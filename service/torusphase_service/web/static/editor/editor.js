/** @file The page on which a spec is written, checked as it is typed, and submitted. */

import { here, linkTo, note } from "../page/address.js";
import { el, heading, refill } from "../page/dom.js";
import { ask, failure, notice } from "../page/notices.js";
import { oneAtATime } from "../page/pacing.js";
import { saveSpec } from "../service/downloads.js";
import { call } from "../service/requests.js";
import { CodeArea } from "./code_area.js";
import { drafts, dropDraft, keepDraft, newDraft } from "./drafts.js";
import { fileOpener, linkToSource, originalOf, sourceChoice, sourceIn } from "./sources.js";
import { check, errorList, headline, outlineList } from "./verdict.js";

const TYPING_SECONDS = 0.25;

/** @param {AbortSignal} signal */
export async function editorPage(signal) {
  const { examples } = await call("specs/examples", { signal });
  const source = sourceIn(here().query, examples);
  const original = await originalOf(source, examples, signal);
  signal.throwIfAborted();
  note(linkToSource(source));
  let draft = drafts().find((each) => each.source === source) ?? newDraft(source, original ?? "");
  let [verdict, typing] = [null, 0];

  const area = new CodeArea(draft.text, { "aria-describedby": "tally", placeholder: "TOML, YAML or JSON" });
  const tally = el("p", { id: "tally", role: "status" });
  const [details, trouble] = [el("div", { class: "details" }), el("div")];
  const submitButton = el("button", { type: "button", class: "primary", onclick: submit }, "Submit");
  const revertButton = el("button", { type: "button", onclick: revert }, "Discard changes");
  const showFailure = (error) => signal.aborted || refill(trouble, failure(error));
  const isOriginal = () => area.box.value === original?.replace(/\r\n?/g, "\n");

  const judge = oneAtATime(async () => {
    const { text } = draft;
    const found = await check(new Blob([text]), signal);
    if (text !== draft.text) return;
    verdict = found;
    area.mark(found.errors.map(({ line }) => line));
    tally.textContent = headline(found);
    tally.className = found.outline ? "" : "wrong";
    refill(details, found.outline ? outlineList(found.outline) : errorList(found.errors, (line) => area.goTo(line)));
  });

  function changed() {
    draft = newDraft(source, area.box.value);
    revertButton.hidden = original === null || isOriginal();
    if (isOriginal()) dropDraft(source);
    const isSafe = isOriginal() || keepDraft(draft);
    refill(
      trouble,
      isSafe ? null : notice("This browser does not keep the draft. Save it as a file before you leave."),
    );
    clearTimeout(typing);
    typing = setTimeout(() => judge().catch(showFailure), 1000 * TYPING_SECONDS);
  }

  async function revert() {
    const body = [el("p", {}, "The spec goes back to the text that you started from.")];
    if (!(await ask({ title: "Discard your changes?", body, accept: "Discard", decline: "Keep them" }))) return;
    area.box.value = original;
    area.box.dispatchEvent(new Event("input"));
    area.goTo(1);
  }

  async function submit() {
    if (submitButton.ariaBusy === "true") return;
    submitButton.ariaBusy = "true";
    area.box.readOnly = true;
    try {
      await judge();
      if (verdict.outline) return await send();
      area.goTo(verdict.errors[0].line ?? 1);
    } catch (error) {
      showFailure(error);
    }
    submitButton.ariaBusy = "false";
    area.box.readOnly = false;
  }

  /** The draft is kept first, so that its key makes no second study even if the answer is lost and the page reloaded. */
  async function send() {
    keepDraft(draft);
    const { id } = await call("studies", {
      method: "POST",
      body: draft.text,
      headers: { "Idempotency-Key": draft.key },
    });
    dropDraft(source);
    if (signal.aborted) return;
    note(linkTo(["new"], { study: id })); // Going back leads to what was submitted.
    location.hash = linkTo(["studies", id]);
  }

  area.box.addEventListener("input", changed);
  area.box.addEventListener(
    "keydown",
    (event) => event.key === "Enter" && (event.ctrlKey || event.metaKey) && submit(),
  );
  revertButton.hidden = original === null || isOriginal();
  if (original === null && !draft.text) trouble.append(notice("The spec that this address names is no longer here."));
  await judge();

  const save = el("button", { type: "button", onclick: () => saveSpec(draft.text, "spec") }, "Save as a file");
  const tools = [sourceChoice(source, examples), fileOpener(signal, showFailure), save, revertButton];
  const hint = el("p", { class: "quiet hint" }, HINT);
  const side = el("aside", { "aria-label": "Check" }, el("div", { class: "title-row" }, tally, submitButton));
  side.append(trouble, details, hint);
  return [
    heading("New study"),
    el("div", { class: "toolbar sources" }, tools),
    el("div", { class: "editor" }, area.element, side),
  ];
}

const HINT = [
  "To sweep a number, give a list, ",
  el("code", {}, "[4, 5, 6]"),
  ", or a table of ",
  ...[el("code", {}, "start"), ", ", el("code", {}, "stop"), " and ", el("code", {}, "num")],
  ". A bare number is non-dimensional; a string carries a unit, as in ",
  el("code", {}, '"21 days"'),
  ". Ctrl+Enter submits.",
];
