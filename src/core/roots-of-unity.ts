/** exp(sign × 2πi k / length) for each k below `length`, as (real, imaginary) pairs. */
export function rootsOfUnity(length: number, sign: 1 | -1): Float32Array {
  const roots = new Float32Array(2 * length);
  for (let k = 0; k < length; k++) {
    const angle = (sign * 2 * Math.PI * k) / length;
    roots[2 * k] = Math.cos(angle);
    roots[2 * k + 1] = Math.sin(angle);
  }
  return roots;
}
