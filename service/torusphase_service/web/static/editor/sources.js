/** @file What a draft begins from: `example=FILE`, `study=ID`, or `file=NAME` for one of the user's own. */

import { linkTo } from "../page/address.js";
import { choice } from "../page/controls.js";
import { el } from "../page/dom.js";
import { call, Refusal } from "../service/requests.js";
import { drafts, keepDraft, newDraft } from "./drafts.js";
import { check } from "./verdict.js";

const KINDS = ["example", "study", "file"];

const sourceOf = (kind, name) => String(new URLSearchParams({ [kind]: name }));
const partsOf = (source) => [...new URLSearchParams(source)][0];

/** @param {string} source */
export const linkToSource = (source) => linkTo(["new"], new URLSearchParams(source));

/**
 * @param {URLSearchParams} query An address that names no source leads to the latest draft, or else the first example.
 * @param {any[]} examples
 */
export function sourceIn(query, examples) {
  const kind = KINDS.find((each) => query.has(each));
  return kind ? sourceOf(kind, query.get(kind)) : (drafts()[0]?.source ?? sourceOf("example", examples[0]?.file));
}

/**
 * @param {string} source
 * @param {any[]} examples
 * @param {AbortSignal} signal
 * @returns {Promise<string | null>} Its text before any change, or null if that cannot be had.
 */
export async function originalOf(source, examples, signal) {
  const [kind, name] = partsOf(source);
  if (kind === "example") return examples.find(({ file }) => file === name)?.text ?? null;
  if (kind === "file") return null;
  try {
    return (await call(`studies/${encodeURIComponent(name)}/spec`, { signal })).text;
  } catch (error) {
    if (error instanceof Refusal) return null;
    throw error;
  }
}

/**
 * @param {string} source
 * @param {any[]} examples
 */
export function sourceChoice(source, examples) {
  const changed = drafts().map((draft) => draft.source);
  const words = new Map([...changed, source].map((each) => [each, partsOf(each).join(" ")]));
  for (const { file, name } of examples) words.set(sourceOf("example", file), `${file}: ${name}`);
  const options = [...words].map(([each, text]) => [each, changed.includes(each) ? `Your draft of ${text}` : text]);
  return choice("source", "Start from", options, source, (each) => (location.hash = linkToSource(each)));
}

/**
 * @param {AbortSignal} signal
 * @param {(error: Error) => void} onFailure
 */
export function fileOpener(signal, onFailure) {
  async function open(file) {
    // The bytes go to the service, which knows the encodings that editors save in. A slice has no media type.
    const { text, errors } = await check(file.slice(), signal, true);
    if (text === null) throw new Error(`${file.name} ${errors[0].message}`);
    // A draft of an earlier file of that name is not overwritten.
    const isTaken = (source) => drafts().some((draft) => draft.source === source && draft.text !== text);
    let source = sourceOf("file", file.name);
    for (let copy = 2; isTaken(source); copy++) source = sourceOf("file", `${file.name} (${copy})`);
    keepDraft(newDraft(source, text));
    location.hash = linkToSource(source);
  }
  const input = el("input", { type: "file", hidden: true, accept: ".toml,.yaml,.yml,.json,.txt" });
  input.addEventListener("change", async () => {
    if (input.files.length) await open(input.files[0]).catch(onFailure);
    input.value = "";
  });
  return [el("button", { type: "button", onclick: () => input.click() }, "Open a file"), input];
}
