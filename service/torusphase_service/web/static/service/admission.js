/** @file Getting through to the service: waiting while it is away, and asking for its token if it has one. */

import { field, tick } from "../page/controls.js";
import { el } from "../page/dom.js";
import { keep, recall } from "../page/memory.js";
import { ask } from "../page/notices.js";
import { pause } from "../page/pacing.js";

const RETRY_SECONDS = 1;
const PATIENCE_SECONDS = 10;
const outage = document.getElementById("outage");
const forget = document.getElementById("forget-token");

let token = recall("sessionStorage", "token") ?? recall("localStorage", "token") ?? "";
let [admission, isSettled] = [null, false];

const headersFor = (text) => (text ? { Authorization: `Bearer ${text}` } : {});

export const isAway = () => outage.textContent !== "";

/** @returns {Promise<Record<string, string>>} The headers with which a request will be let in, once one will be. */
export async function admitted() {
  await (admission ??= admit());
  return headersFor(token);
}

/** After a request that went unanswered or was not let in: the next has to wait for the service again. */
export function doubt() {
  if (isSettled) admission = admit();
}

async function admit() {
  isSettled = false;
  let access = await probe(token);
  if (!access.granted) access = await askForToken();
  forget.hidden = !access.needs_token;
  isSettled = true;
}

/** `/access` answers 200 to a wrong token too, so that the browser has no error to log. */
async function probe(candidate) {
  for (;;) {
    const options = { headers: headersFor(candidate), signal: AbortSignal.timeout(1000 * PATIENCE_SECONDS) };
    const access = await fetch("access", { ...options, cache: "no-store" })
      .then((response) => (response.ok ? response.json() : null))
      .catch(() => null);
    const words = access ? "" : "The service does not answer. This page keeps trying, and will go on when it is back.";
    if (outage.textContent !== words) outage.textContent = words;
    if (access) return access;
    await pause(RETRY_SECONDS);
  }
}

async function askForToken() {
  const box = el("input", { type: "password", id: "token", required: true, autocomplete: "current-password" });
  const remember = tick("remember", "Remember it on this computer", false);
  const verdict = el("p", { class: "wrong", role: "alert" }, token && "The service no longer takes the earlier token.");
  const words = el("p", {}, "Enter the ", el("code", {}, "TORUSPHASE_TOKEN"), " that it was started with.");
  let access;
  async function check() {
    verdict.textContent = "";
    // A token is printable ASCII, and a header could carry little else.
    access = await probe(/^[ -~]*$/.test(box.value.trim()) ? box.value.trim() : "");
    if (!access.granted) verdict.textContent = "That is not the service's token.";
    box.select();
    return access.granted;
  }
  store("");
  const body = [words, field("Token", box), remember, verdict];
  await ask({ title: "This service needs a token", body, accept: "Continue", check });
  store(box.value.trim(), remember.control.checked);
  return access;
}

function store(text, forGood = false) {
  token = text;
  keep("sessionStorage", "token", (!forGood && text) || null);
  keep("localStorage", "token", (forGood && text) || null);
}

forget.addEventListener("click", () => {
  store("");
  location.reload();
});
