/** @file Following a study's progress. `EventSource` cannot send a header, so the stream is read through `fetch`. */

import { inView, pause } from "../page/pacing.js";
import { isActive } from "../page/statuses.js";
import { Refusal, request } from "./requests.js";

/** The service speaks at least every 10 s. After this long, the connection has died without a word. */
const SILENCE_SECONDS = 30;
/** A study that has stopped may be resumed from elsewhere. Asked now, its stream is one event long. */
const IDLE_SECONDS = 5;

/**
 * Tell each status of a study, until the signal is aborted or the service refuses.
 *
 * A browser gives all its tabs six connections to a service, so a tab that is out of view lets go of its own.
 * @param {string} id
 * @param {(status: any) => void} onStatus
 * @param {AbortSignal} signal
 * @throws {Refusal}
 */
export async function follow(id, onStatus, signal) {
  while (!signal.aborted) {
    await inView();
    const dropping = new AbortController();
    const drop = () => dropping.abort();
    document.addEventListener("visibilitychange", drop, { signal: dropping.signal });
    let [last, silence] = [null, 0];
    try {
      await request(
        `studies/${id}/events`,
        { signal: AbortSignal.any([signal, dropping.signal]) },
        async (response) => {
          for await (const status of eventsOf(response)) {
            clearTimeout(silence);
            silence = setTimeout(drop, 1000 * SILENCE_SECONDS);
            onStatus((last = status));
          }
        },
      );
    } catch (error) {
      if (error instanceof Refusal && error.status < 500) throw error;
    } finally {
      clearTimeout(silence);
      drop();
    }
    await pause(last && !isActive(last) ? IDLE_SECONDS : 0.5);
  }
}

/** @param {Response} response */
async function* eventsOf(response) {
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  for (let part = await reader.read(); !part.done; part = await reader.read()) {
    const lines = (rest + part.value).split("\n");
    rest = lines.pop();
    yield* lines.filter((line) => line.startsWith("data:")).map((line) => JSON.parse(line.slice("data:".length)));
  }
}
