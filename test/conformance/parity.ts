// The reference cases that PhysicsNeMo computed. `read` gives the bytes of one of a case's files.
import * as tf from '@tensorflow/tfjs';
import { fromPython } from '../../src/checkpoint/python-arguments.js';
import { toTensor } from '../../src/checkpoint/tensors.js';
import { parsePythonJson } from '../../src/formats/python-json.js';
import { readSafetensors } from '../../src/formats/safetensors.js';
import * as nemo from '../../src/index.js';
import { expectEqual, fetched, relativeError } from '../support/tensors.js';
import { checkGraphs, checkMeshResults } from './parity-graphs.js';
import { FUNCTIONS } from './parity-functions.js';

const [OUTPUT_TOLERANCE, GRADIENT_TOLERANCE] = [1e-4, 1e-3];

async function openCase(read) {
  const spec = parsePythonJson(new TextDecoder().decode(await read('case.json')), 'case') as never;
  const { arrays } = readSafetensors(await read('tensors.safetensors'));
  const tensors = Object.fromEntries([...arrays].map(([key, array]) => [key, toTensor(array)]));
  return { spec, tensors };
}

async function openModel(read, { class: name, args, weights }) {
  if (weights.endsWith('.mdlus')) return nemo.loadModel(await read(weights));
  const model = new nemo[name](fromPython(args)).eval();
  await nemo.loadModelWeights(model, await read(weights));
  return model;
}

/** Gives the stored draws in order, and checks that each is asked for as upstream drew it. */
function replay(draws = [], tensors) {
  const queue = [...draws];
  const draw = (kind) => (shape) => {
    const { key, ...expected } = queue.shift();
    expectEqual([kind, shape], [expected.kind, expected.shape]);
    return tensors[key].clone();
  };
  return { uniform: draw('uniform'), normal: draw('normal') };
}

async function compare(actual, tensors, keys, tolerance, floor?) {
  await fetched([...actual, ...keys.map((key) => tensors[key])]);
  const wrong = keys.flatMap((key, i) => {
    expectEqual([key, actual[i].shape], [key, tensors[key].shape]);
    const error = relativeError(actual[i], tensors[key], floor);
    return error <= tolerance ? [] : [`${key}: ${error}`];
  });
  expectEqual(wrong, []);
}

/**
 * Compares the gradients of `scalar()` with every stored one. `source` finds the tensor of a key.
 */
async function compareGradients(scalar, tensors, source) {
  const keys = Object.keys(tensors).filter((key) => key.startsWith('grad.'));
  if (keys.length === 0) return;
  const sources = keys.map((key) => source(key.slice('grad.'.length)));
  const { grads } = tf.engine().gradients(scalar, sources);
  // A gradient that is zero in exact arithmetic holds only rounding, here and upstream.
  const floor =
    1e-4 *
    (await tf
      .stack(keys.map((key) => tensors[key].abs().max()))
      .max()
      .array());
  const filled = sources.map((x, i) => grads[i] ?? tf.zerosLike(x));
  await compare(filled, tensors, keys, GRADIENT_TOLERANCE, floor);
}

export async function checkModel(read) {
  const { spec, tensors } = await openCase(read);
  const model = await openModel(read, spec);
  const lookUp = (key) => (Array.isArray(key) ? key.map(lookUp) : tensors[key]);
  const inputs = spec.inputs.map(lookUp);
  const forward = () => [model.forward(...inputs)].flat();

  const before = tf.memory().numTensors;
  const outputs = forward();
  expectEqual({ tensors: tf.memory().numTensors }, { tensors: before + outputs.length });
  await compare(outputs, tensors, spec.outputs, OUTPUT_TOLERANCE);
  if (spec.class === 'GraphCastNet') await checkGraphs(model.options, tensors, []);
  await compareGradients(
    () => tf.addN(forward().map((y, i) => y.mul(tensors[`cot.${i}`]).sum())),
    tensors,
    (name) => tensors[name] ?? model.namedParameters().get(name),
  );
}

export async function checkFunction(read) {
  const { spec, tensors } = await openCase(read);
  if (spec.function.endsWith('.Graph'))
    return checkGraphs(fromPython(spec.options), tensors, spec.m2g_tied_grid_points);
  if (spec.results) checkMeshResults(spec.results);
  const networks = {};
  for (const [name, entry] of Object.entries(spec.networks ?? {})) {
    networks[name] = await openModel(read, entry as never);
  }
  const inputs = Object.fromEntries(
    Object.entries<string>(spec.inputs ?? {}).map(([name, key]) => [name, tensors[key]]),
  );
  // In a loss's options, None is a value of its own.
  const options = {
    ...fromPython(spec.options ?? {}),
    ...(spec.options?.encoder_loss_type === null && { encoderLossType: null }),
  };
  const call = () =>
    FUNCTIONS[spec.function]({ ...networks, ...inputs }, options, replay(spec.draws, tensors));

  await compare([await call()].flat(), tensors, spec.outputs, OUTPUT_TOLERANCE);
  await compareGradients(
    () => [call()].flat()[0].sum(),
    tensors,
    (name) => {
      const [owner, ...path] = name.split('.');
      return tensors[name] ?? inputs[name] ?? networks[owner].namedParameters().get(path.join('.'));
    },
  );
}
