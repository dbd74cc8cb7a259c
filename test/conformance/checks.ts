// Checks are declared much as Jest's tests are, but as plain functions that any host can run.
import fc from 'fast-check';

/** Every check by its name. Each throws if the current backend fails it. */
export const CHECKS = new Map<string, () => Promise<unknown>>();

export function check(name, run) {
  if (CHECKS.has(name)) throw new Error(`Two checks are named "${name}".`);
  CHECKS.set(name, run);
}

check.each = (rows) => (title, run) => {
  for (const row of rows) {
    const args = Array.isArray(row) ? row : [row];
    const unused = [...args];
    const name = title.replace(/%[sj]/g, () => String(unused.shift()));
    check(name, () => run(...args));
  }
};

export const size = (max, min = 1) => fc.integer({ min, max });

/** Runs `property` on seeded cases. */
export const forAll = (arbitraries, property, numRuns = 25) =>
  fc.assert(fc.asyncProperty(fc.record(arbitraries), property), {
    numRuns,
    seed: fc.readConfigureGlobal().seed ?? 1,
    includeErrorInReport: true,
  });
