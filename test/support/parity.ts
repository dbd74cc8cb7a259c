import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import * as tf from '@tensorflow/tfjs';
import { fromPython } from '../../src/checkpoint/python-arguments.js';
import { toTensor } from '../../src/checkpoint/tensors.js';
import { parsePythonJson } from '../../src/formats/python-json.js';
import { readSafetensors } from '../../src/formats/safetensors.js';
import * as nemo from '../../src/index.js';
import { loadModel, loadModelWeights } from '../../src/node.js';
import { FUNCTIONS } from './parity-functions.js';
import { relativeError } from './tensors.js';

const [OUTPUT_TOLERANCE, GRADIENT_TOLERANCE] = [1e-4, 1e-3];

function openCase(folder) {
  const spec = parsePythonJson(readFileSync(join(folder, 'case.json'), 'utf8'), 'case') as never;
  const { arrays } = readSafetensors(readFileSync(join(folder, 'tensors.safetensors')));
  const tensors = Object.fromEntries([...arrays].map(([key, array]) => [key, toTensor(array)]));
  return { spec, tensors };
}

async function openModel(folder, { class: name, args, weights }) {
  if (weights.endsWith('.mdlus')) return loadModel(join(folder, weights));
  const model = new nemo[name](fromPython(args)).eval();
  await loadModelWeights(model, join(folder, weights));
  return model;
}

/** Gives the stored draws in order, and checks that each is asked for as upstream drew it. */
function replay(draws = [], tensors) {
  const queue = [...draws];
  const draw = (kind) => (shape) => {
    const { key, ...expected } = queue.shift();
    expect({ kind, shape }).toEqual(expected);
    return tensors[key].clone();
  };
  return { uniform: draw('uniform'), normal: draw('normal') };
}

function compare(actual, tensors, keys, tolerance, floor?) {
  const wrong = keys.flatMap((key, i) => {
    expect([key, actual[i].shape]).toEqual([key, tensors[key].shape]);
    const error = relativeError(actual[i], tensors[key], floor);
    return error <= tolerance ? [] : [`${key}: ${error}`];
  });
  expect(wrong).toEqual([]);
}

/**
 * Compares the gradients of `scalar()` with every stored one. `source` finds the tensor of a key.
 */
function compareGradients(scalar, tensors, source) {
  const keys = Object.keys(tensors).filter((key) => key.startsWith('grad.'));
  if (keys.length === 0) return;
  const sources = keys.map((key) => source(key.slice('grad.'.length)));
  const { grads } = tf.engine().gradients(scalar, sources);
  // A gradient that is zero in exact arithmetic holds only rounding, here and upstream.
  const floor = 1e-4 * Math.max(...keys.map((key) => tensors[key].abs().max().arraySync()));
  const filled = sources.map((x, i) => grads[i] ?? tf.zerosLike(x));
  compare(filled, tensors, keys, GRADIENT_TOLERANCE, floor);
}

async function checkModel(folder) {
  const { spec, tensors } = openCase(folder);
  const model = await openModel(folder, spec);
  const inputs = spec.inputs.map((key) => (key === null ? undefined : tensors[key]));
  const forward = () => [model.forward(...inputs)].flat();

  const before = tf.memory().numTensors;
  const outputs = forward();
  expect(tf.memory().numTensors).toBe(before + outputs.length);
  compare(outputs, tensors, spec.outputs, OUTPUT_TOLERANCE);
  compareGradients(
    () => tf.addN(forward().map((y, i) => y.mul(tensors[`cot.${i}`]).sum())),
    tensors,
    (name) => tensors[name] ?? model.namedParameters().get(name),
  );
}

async function checkFunction(folder) {
  const { spec, tensors } = openCase(folder);
  const networks = {};
  for (const [name, entry] of Object.entries(spec.networks ?? {})) {
    networks[name] = await openModel(folder, entry as never);
  }
  const inputs = Object.fromEntries(
    Object.entries<string>(spec.inputs).map(([name, key]) => [name, tensors[key]]),
  );
  // In a loss's options, None is a value of its own.
  const options = {
    ...fromPython(spec.options ?? {}),
    ...(spec.options?.encoder_loss_type === null && { encoderLossType: null }),
  };
  const call = () =>
    FUNCTIONS[spec.function]({ ...networks, ...inputs }, options, replay(spec.draws, tensors));

  compare([await call()].flat(), tensors, spec.outputs, OUTPUT_TOLERANCE);
  compareGradients(
    () => [call()].flat()[0].sum(),
    tensors,
    (name) => {
      const [owner, ...path] = name.split('.');
      return tensors[name] ?? inputs[name] ?? networks[owner].namedParameters().get(path.join('.'));
    },
  );
}

/** Defines a test for each case under `root` whose name matches. */
export function testParity(root, pattern = /./) {
  for (const [kind, check] of Object.entries({ models: checkModel, functions: checkFunction })) {
    const names = readdirSync(join(root, kind)).filter((name) => pattern.test(name));
    test.each(names)(`${kind}/%s matches PhysicsNeMo`, (name) => check(join(root, kind, name)));
  }
}
