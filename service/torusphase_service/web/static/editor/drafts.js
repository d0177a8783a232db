/** @file Specs that have been changed and not yet submitted. There is one for each example, study or file begun from. */

import { keep, recall } from "../page/memory.js";

const MOST_DRAFTS = 20;
/** The drafts, while the browser will not keep them. */
let unsaved = null;

/**
 * @typedef {object} Draft
 * @property {string} source The query of its address, such as `example=halo.toml`.
 * @property {string} text
 * @property {string} key Its `Idempotency-Key`, which lasts as long as the text, so that one text makes one study.
 */

/** @returns {Draft[]} The latest first. */
export const drafts = () => unsaved ?? recall("localStorage", "drafts") ?? [];

function store(all) {
  unsaved = keep("localStorage", "drafts", all) ? null : all;
  return unsaved === null;
}

const others = (source) => drafts().filter((draft) => draft.source !== source);

/**
 * @param {string} source
 * @param {string} text
 * @returns {Draft}
 */
export const newDraft = (source, text) => ({ source, text, key: crypto.getRandomValues(new Uint32Array(4)).join("-") });

/**
 * @param {Draft} draft
 * @returns {boolean} Whether the browser has kept it.
 */
export const keepDraft = (draft) => store([draft, ...others(draft.source)].slice(0, MOST_DRAFTS));

/** @param {string} source */
export const dropDraft = (source) => store(others(source));
