import { extname } from 'node:path';
import { fileURLToPath } from 'node:url';
import { readBytes, writeAtomically } from '../core/files.js';
import type { ModelFormat } from '../formats/model-file.js';
import type { Module } from '../nn/module.js';
import {
  buildModel,
  type Bytes,
  fillModel,
  type SaveOptions,
  serializeModel,
} from './model-bytes.js';

/** A path, a `file:` URL, or the file's content. */
export type ModelSource = string | URL | Bytes;

const FORMATS: Record<string, ModelFormat> = {
  '.pt': 'pt',
  '.pth': 'pt',
  '.safetensors': 'safetensors',
};

const pathOf = (file: string | URL) => (typeof file === 'string' ? file : fileURLToPath(file));

async function open(source: ModelSource): Promise<[Bytes, name: string]> {
  if (typeof source !== 'string' && !(source instanceof URL)) return [source, 'the model'];
  return [await readBytes(pathOf(source)), pathOf(source)];
}

/**
 * Builds the model in a `.mdlus` file, in evaluation mode. Loading never runs code from the file.
 *
 * @typeParam M - the class that you expect, which is not checked
 * @example
 * const net = await loadModel<SongUNet>('net.mdlus');
 */
export async function loadModel<M extends Module = Module>(source: ModelSource): Promise<M> {
  return (await buildModel(...(await open(source)))) as M;
}

/** Loads the weights in a `.mdlus`, `.pt` or safetensors file, as `Module.loadStateDict` does. */
export async function loadModelWeights(model: Module, source: ModelSource): Promise<void> {
  await fillModel(model, ...(await open(source)));
}

/** Saves a model atomically, as `.mdlus` unless the path ends in `.pt` or `.safetensors`. */
export async function saveModel(
  model: Module,
  file: string | URL,
  options: SaveOptions = {},
): Promise<void> {
  const path = pathOf(file);
  const format = options.format ?? FORMATS[extname(path).toLowerCase()];
  await writeAtomically(path, await serializeModel(model, { format }));
}
