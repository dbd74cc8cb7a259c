const TICKS = 50;

/**
 * Calls `onLate` if `work` takes over `seconds`. The time is counted in ticks, so a long step that
 * blocks the event loop, and with it the work, uses up only one.
 */
export async function watch<T>(work: Promise<T>, seconds: number, onLate: () => void): Promise<T> {
  let ticks = 0;
  const timer = setInterval(
    () => {
      if (++ticks < TICKS) return;
      clearInterval(timer);
      onLate();
    },
    (seconds * 1000) / TICKS,
  );
  try {
    return await work;
  } finally {
    clearInterval(timer);
  }
}
