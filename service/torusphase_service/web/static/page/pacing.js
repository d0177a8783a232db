/** @file Waiting, and keeping requests from piling up. */

/** @param {number} seconds */
export const pause = (seconds) => new Promise((resolve) => setTimeout(resolve, 1000 * seconds));

/** Resolves once the tab is in view. */
export async function inView() {
  while (document.hidden) {
    await new Promise((resolve) => document.addEventListener("visibilitychange", resolve, { once: true }));
  }
}

/**
 * Calls that come while the work is going on lead to one more run after it, however many they are.
 * @param {() => Promise<void>} work
 * @returns {() => Promise<void>} It resolves when no run is left to do.
 */
export function oneAtATime(work) {
  let [running, wanted] = [null, false];
  async function run() {
    try {
      while (wanted) {
        wanted = false;
        await work();
      }
    } finally {
      running = null;
    }
  }
  return () => {
    wanted = true;
    return (running ??= run());
  };
}
