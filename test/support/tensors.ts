// The conformance suite takes this into a browser, so it uses nothing of Jest's or Node's.
import * as tf from '@tensorflow/tfjs';
import { Rng } from '../../src/ops/rng.js';

const valuesOf = (x) => (x instanceof tf.Tensor ? x.dataSync() : x);

/** The largest difference, as a share of the largest expected value (or of `floor`). */
export function relativeError(actual, expected, floor = 1e-30) {
  const [a, b] = [valuesOf(actual), valuesOf(expected)];
  if (a.length !== b.length) return Infinity;
  let [difference, largest] = [0, floor];
  for (let i = 0; i < b.length; i++) {
    if (Object.is(a[i], b[i]) && !Number.isFinite(b[i])) continue;
    difference = Math.max(difference, Math.abs(a[i] - b[i]));
    largest = Math.max(largest, Math.abs(b[i]));
  }
  return difference / largest;
}

/** For plain data. */
export function expectEqual(actual, expected) {
  const [a, b] = [actual, expected].map((value) => JSON.stringify(value));
  if (a !== b) throw new Error(`Expected ${b}, but got ${a}.`);
}

export function expectClose(actual, expected, tolerance = 1e-5, floor?) {
  if (expected instanceof tf.Tensor) expectEqual(actual.shape, expected.shape);
  const error = relativeError(actual, expected, floor);
  if (!(error <= tolerance)) throw new Error(`The relative error is ${error}, above ${tolerance}.`);
}

/** The same tensors, once their values can be read without waiting, even from a GPU. */
export async function fetched(tensors) {
  for (const tensor of tensors) await tensor.data();
  return tensors;
}

/** Normal values that are the same on every backend, to the last bit. */
export function noise(shape, seed = 0) {
  const rng = new Rng(seed).fork(tf.util.sizeFromShape(shape));
  const draw = () => Math.sqrt(-2 * Math.log(1 - rng.next())) * Math.cos(2 * Math.PI * rng.next());
  return tf.tensor(Float32Array.from({ length: tf.util.sizeFromShape(shape) }, draw), shape);
}

/** `f`'s result, and unless `gradients` is off the gradient of each input, on the named backend. */
export async function evaluateOn(backend, f, shapes, gradients = true) {
  await tf.setBackend(backend);
  const results = tf.tidy(() => {
    const inputs = shapes.map((shape, i) => noise(shape, i));
    const outputs = [f(...inputs)].flat();
    if (gradients) outputs.push(...tf.grads(f)(inputs, noise(outputs[0].shape, 99)));
    return outputs;
  });
  const plain = (await fetched(results)).map((x) => ({
    shape: x.shape,
    values: x.dataSync().slice(),
  }));
  tf.dispose(results);
  return plain;
}

/**
 * Checks `f` on the current backend against the stock kernels of `cpu`, where ops use their
 * compositions.
 */
export async function expectSameAsStock(f, shapes, { tolerance = 2e-5, gradients = true } = {}) {
  const backend = tf.getBackend();
  const expected = await evaluateOn('cpu', f, shapes, gradients).finally(() =>
    tf.setBackend(backend),
  );
  const actual = await evaluateOn(backend, f, shapes, gradients);
  expectEqual(
    actual.map(({ shape }) => shape),
    expected.map(({ shape }) => shape),
  );
  actual.forEach(({ values }, i) => expectClose(values, expected[i].values, tolerance, 1));
}

/** Redraws every parameter, so that branches which start at zero count too. */
export function randomise(model, seed = 0) {
  const rng = new Rng(seed);
  tf.tidy(() => model.parameters().forEach((p) => p.assign(rng.normal(p.shape).mul(0.2))));
  return model;
}

/** Runs `work`, and checks that it leaves no tensor behind but the ones that it returns. */
export async function expectNoLeak(work) {
  const before = tf.memory().numTensors;
  tf.dispose(await work());
  expectEqual({ tensors: tf.memory().numTensors }, { tensors: before });
}

export const TINY_UNET = {
  imgResolution: [4, 6],
  modelChannels: 8,
  channelMult: [1, 1],
  numBlocks: 1,
  attnResolutions: [],
};
