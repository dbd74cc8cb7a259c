import { ArgumentError, FormatError, namingFile, show } from '../core/errors.js';
import { checkValue, oneOf } from '../core/options.js';
import {
  MODEL_FORMATS,
  type ModelFile,
  type ModelFormat,
  readModelFile,
  writeModelFile,
} from '../formats/model-file.js';
import { Module } from '../nn/module.js';
import { Rng, withRng } from '../ops/rng.js';
import { construct, describe } from './blueprint.js';
import { loadWholeWeights, readWhole, wholeWeights } from './whole-arrays.js';

/** The content of a file. */
export type Bytes = Uint8Array | ArrayBuffer;

/** Options of `saveModel` and {@link serializeModel}. */
export interface SaveModelOptions {
  /** Default: what the path's extension says, or else `mdlus`. */
  format?: ModelFormat;
}

function read(bytes: Bytes, name: string): Promise<ModelFile> {
  if (typeof bytes !== 'object' || !bytes || !('byteLength' in bytes)) {
    throw new ArgumentError(
      `A model is read from bytes here, not from ${show(bytes)}. For a path, import the function ` +
        'from "@org/physics-nemo-ts/node".',
    );
  }
  const view = ArrayBuffer.isView(bytes) ? bytes : new Uint8Array(bytes);
  return namingFile(name, () => readModelFile(view));
}

/** Throws unless `model` is a module. */
export function checkModule(model: unknown): void {
  if (model instanceof Module) return;
  throw new ArgumentError(`The first argument must be a Module, but is ${show(model)}.`);
}

/** `loadModel`, with the `name` that errors give to the file. */
export async function buildModel(bytes: Bytes, name: string): Promise<Module> {
  const { args, weights } = await read(bytes, name);
  const model = await namingFile(name, () => {
    // A generator of its own, so that loading leaves the caller's random numbers alone.
    if (args !== undefined) return withRng(new Rng(0), () => construct(args));
    throw new FormatError('it holds weights alone. Construct the model, and use loadModelWeights');
  });
  try {
    loadWholeWeights(model, weights);
  } catch (error) {
    model.dispose();
    throw error;
  }
  return model.eval();
}

/** `loadModelWeights`, with the `name` that errors give to the file. */
export async function fillModel(model: Module, bytes: Bytes, name: string): Promise<void> {
  checkModule(model);
  loadWholeWeights(model, (await read(bytes, name)).weights);
}

/**
 * Builds the model in a `.mdlus` file, in evaluation mode. Loading never runs code from the file.
 *
 * @typeParam M - the class that you expect, which is not checked
 * @example
 * const net = await loadModel<SongUNet>(await (await fetch('net.mdlus')).arrayBuffer());
 */
export function loadModel<M extends Module = Module>(bytes: Bytes): Promise<M> {
  return buildModel(bytes, 'the model') as Promise<M>;
}

/**
 * Loads the weights in a `.mdlus`, `.pt` or safetensors file, as {@link Module.loadStateDict} does.
 */
export function loadModelWeights(model: Module, bytes: Bytes): Promise<void> {
  return fillModel(model, bytes, 'the weights');
}

/** Reads a model from the device, and gives what then makes the bytes of its file. */
export async function captureModel(model: Module, options: SaveModelOptions, read = readWhole) {
  checkModule(model);
  const format = checkValue('saveModel', 'format', options.format ?? 'mdlus', oneOf(MODEL_FORMATS));
  const blueprint = format === 'pt' ? {} : describe(model);
  const weights = await wholeWeights(model, read);
  return () => writeModelFile({ ...blueprint, weights }, format);
}

/**
 * The bytes that `saveModel` would write, for where there is no file system. For a sharded model,
 * all ranks call it.
 */
export async function serializeModel(
  model: Module,
  options: SaveModelOptions = {},
): Promise<Uint8Array> {
  return (await captureModel(model, options))();
}
