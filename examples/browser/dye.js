// The demo's data: stripes of dye, stirred by shears in turn along x and y (Pierrehumbert 1994).
import * as tf from '@tensorflow/tfjs-core';

const FACTOR = 4;
const SHEARS = 3;
/** The cells across one period of the flow. */
const PERIOD = 32;

/** One field, from -1 to 1. Each cell takes the dye from where the flow says that it came. */
function stirred([height, width], rng) {
  const phases = Array.from({ length: SHEARS + 1 }, () => 2 * Math.PI * rng.next());
  return Float32Array.from({ length: height * width }, (_, cell) => {
    let [a, b] = [cell % width, Math.floor(cell / width)].map((n) => (2 * Math.PI * n) / PERIOD);
    for (let i = 0; i < SHEARS; i++) [a, b] = [b, a + 1.6 * Math.sin(b + phases[i])];
    return Math.tanh(3 * Math.sin(b + phases[SHEARS]));
  });
}

/** Gives each cell the mean of its block. */
function coarsened(field, [height, width]) {
  const block = (cell) =>
    Math.floor(cell / width / FACTOR) * width + Math.floor((cell % width) / FACTOR);
  const [sums, counts] = [new Float32Array(height * width), new Float32Array(height * width)];
  field.forEach((value, cell) => {
    sums[block(cell)] += value;
    counts[block(cell)]++;
  });
  return field.map((_, cell) => sums[block(cell)] / counts[block(cell)]);
}

/** A random field, and its coarse version on the same grid. */
export function drawPair(size, rng) {
  const truth = stirred(size, rng);
  return { truth, coarse: coarsened(truth, size) };
}

/** Fields as `[fields, channels, height, width]`, with the same values in each channel. */
export const toImages = (fields, size, channels = 1) =>
  tf.tidy(() =>
    tf.tile(tf.stack(fields.map((field) => tf.tensor(field, [1, ...size]))), [1, channels, 1, 1]),
  );
