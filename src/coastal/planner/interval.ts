/** The z within which a standard normal variable lies with this probability. */
function twoSidedZ(confidence: number): number {
  let [low, high] = [0, 8];
  while (high - low > 1e-12) {
    // 2Φ(z) - 1 = 2φ(z) (z + z³/3 + z⁵/15 + …)
    const z = (low + high) / 2;
    let sum = 0;
    for (let term = z, n = 3; term > 1e-17 * sum; term *= (z * z) / n, n += 2) sum += term;
    if (sum * Math.sqrt(2 / Math.PI) * Math.exp((-z * z) / 2) < confidence) low = z;
    else high = z;
  }
  return low;
}

/** Wilson's score interval for a proportion `p` of `n` independent trials. */
export function wilsonInterval(p: number, n: number, confidence: number): [number, number] {
  const k = twoSidedZ(confidence) ** 2 / n;
  const half = Math.sqrt(k * p * (1 - p) + (k * k) / 4);
  const [low, high] = [-half, half].map((side) => (p + k / 2 + side) / (1 + k));
  return [p === 0 ? 0 : low, p === 1 ? 1 : high];
}

/** The weight, in failed storms, of the presumption that a storm's members all agree. */
const PRIOR_STORMS = 2;

/**
 * The mean of groups' failure rates, and the number of independent trials that would give it as
 * precisely. That is the number of groups if members agree, and at most the number of members.
 */
export function pooledRate(groups: readonly { failures: number; members: number }[]) {
  const count = groups.length;
  const mean = (values: number[]) => values.reduce((a, b) => a + b) / count;
  const rates = groups.map(({ failures, members }) => failures / members);
  const p = mean(rates);
  if (count === 1 || p === 0 || p === 1) return { probability: p, effectiveSamples: count };
  // The variance of a group's rate, as a share of that of one trial.
  const spread = (mean(rates.map((rate) => (rate - p) ** 2)) * count) / (count - 1) / (p * (1 - p));
  const ratio = Math.min(1, Math.max(spread, mean(groups.map(({ members }) => 1 / members))));
  // A few failures say little of that variance, and must not give a tighter bound than none do.
  const evidence = count * Math.min(p, 1 - p);
  const cautious = (evidence * ratio + PRIOR_STORMS) / (evidence + PRIOR_STORMS);
  return { probability: p, effectiveSamples: count / cautious };
}
