import { extname } from 'node:path';
import { fileURLToPath } from 'node:url';
import { readBytes, writeAtomically } from '../core/files.js';
import { checkValue, rule } from '../core/options.js';
import type { ModelFormat } from '../formats/model-file.js';
import type { Module } from '../nn/module.js';
import { groupOf } from '../parallel/process-group.js';
import { bytesFromRankZero, onRankZero } from '../parallel/rank-zero.js';
import {
  buildModel,
  type Bytes,
  captureModel,
  checkModule,
  fillModel,
  type SaveModelOptions,
} from './model-bytes.js';
import { handIn, isSharded, readWhole } from './whole-arrays.js';

/** A path, a `file:` URL, or the file's content. */
export type ModelSource = string | URL | Bytes;

const FORMATS: Record<string, ModelFormat> = {
  '.pt': 'pt',
  '.pth': 'pt',
  '.safetensors': 'safetensors',
};

const isPath = (file: unknown) => typeof file === 'string' || file instanceof URL;
const pathOf = (file: string | URL) => (typeof file === 'string' ? file : fileURLToPath(file));

async function open(source: ModelSource, read = readBytes): Promise<[Bytes, name: string]> {
  if (!isPath(source)) return [source, 'the model'];
  return [await read(pathOf(source)), pathOf(source)];
}

/**
 * Builds the model in a `.mdlus` file, in evaluation mode. Loading never runs code from the file.
 * Among several ranks, each one that calls it reads the file itself.
 *
 * @typeParam M - the class that you expect, which is not checked
 * @example
 * const net = await loadModel<SongUNet>('net.mdlus');
 */
export async function loadModel<M extends Module = Module>(source: ModelSource): Promise<M> {
  return (await buildModel(...(await open(source)))) as M;
}

/**
 * Loads the weights in a `.mdlus`, `.pt` or safetensors file, as `Module.loadStateDict` does. Among
 * several ranks, all must call it: rank 0 reads the file, and a sharded model takes its parts.
 */
export async function loadModelWeights(model: Module, source: ModelSource): Promise<void> {
  const read = (path: string) => bytesFromRankZero(() => readBytes(path));
  await fillModel(model, ...(await open(source, read)));
}

/**
 * Saves a model atomically, as `.mdlus` unless the path ends in `.pt` or `.safetensors`.
 *
 * For a sharded model, all ranks must call it, and rank 0 writes the whole. Any other model is
 * written by whichever rank calls, with no word to the others: guard that with `if (rank === 0)`.
 */
export async function saveModel(
  model: Module,
  file: string | URL,
  options: SaveModelOptions = {},
): Promise<void> {
  checkModule(model);
  const path = pathOf(checkValue('saveModel', 'file', file, rule('a path or a URL', isPath)));
  const format = options.format ?? FORMATS[extname(path).toLowerCase()];
  const together = isSharded(model);
  const read = together && groupOf().rank > 0 ? handIn : readWhole;
  const encode = await captureModel(model, { format }, read);
  const write = async () => writeAtomically(path, await encode());
  await (together ? onRankZero(write) : write());
}
