// Asking the server again whenever the network changes, without letting the questions pile up.

/**
 * Returns a function that runs `work`. Calls during a run, or the rest after it, make one more run.
 * @param {() => Promise<void>} work
 * @param {(tookMs: number) => number} restMs
 */
export function oneAtATime(work, restMs = () => 0) {
  let isRunning = false;
  let isWanted = false;
  return async () => {
    isWanted = true;
    if (isRunning) return;
    isRunning = true;
    try {
      while (isWanted) {
        isWanted = false;
        const start = performance.now();
        await work();
        const rest = restMs(performance.now() - start);
        if (rest) await new Promise((resume) => setTimeout(resume, rest));
      }
    } finally {
      isRunning = false;
    }
  };
}
