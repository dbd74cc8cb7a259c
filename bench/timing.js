import { setTimeout as sleep } from 'node:timers/promises';

const WARM_UP_ROUNDS = 2;

const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];
const largest = (values) => values.reduce((most, value) => Math.max(most, Math.abs(value)), 0);

/** Runs the contenders in turn. Each gives `{ milliseconds }`. Resolves to their names and medians. */
export async function race(contenders, rounds) {
  const times = new Map([...contenders.keys()].map((name) => [name, []]));
  for (let round = -WARM_UP_ROUNDS; round < rounds; round++) {
    for (const [name, run] of contenders) {
      await sleep(50); // lets the other side's threads stop spinning
      const { milliseconds } = await run();
      if (round >= 0) times.get(name).push(milliseconds);
    }
  }
  return [...times].map(([name, samples]) => [name, median(samples)]);
}

/** The largest difference, as a share of the largest expected value. Past `tolerance` it throws. */
export function checkAgreement(values, expected, tolerance) {
  const error = largest(values.map((value, i) => value - expected[i])) / largest(expected);
  if (!(error < tolerance)) throw new Error(`The results differ by ${error}.`);
  return Number(error.toPrecision(1));
}
