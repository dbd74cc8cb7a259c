import { FormatError, show } from '../core/errors.js';
import { isRecord } from '../core/options.js';
import { decodeText, encodeText } from './bytes.js';
import { checkLimit } from './limits.js';
import { NumericArray } from './numeric-array.js';
import { parsePythonJson, stringifyPythonJson } from './python-json.js';
import { isSafetensors, readSafetensors, writeSafetensors } from './safetensors.js';
import { isTar, readTar, writeTar } from './tar.js';
import { readTorch, writeTorch } from './torch.js';
import { checkVersion, VERSION_KEY } from './version.js';
import { type Archive, isZip, readZip, writeZip } from './zip.js';

/** The formats that hold a model. */
export const MODEL_FORMATS = ['mdlus', 'mdlus-tar', 'pt', 'safetensors'] as const;

/**
 * `mdlus` is PhysicsNeMo's zip, and `mdlus-tar` its container before version 2.0. A `pt` file
 * holds weights alone. Our `safetensors` files also name the class and its options.
 *
 * @useDeclaredType
 */
export type ModelFormat = (typeof MODEL_FORMATS)[number];

/** What a model's file holds. */
export interface ModelFile {
  weights: Map<string, NumericArray>;
  /** PhysicsNeMo's `args.json`, if the format has it. */
  args?: unknown;
  /** PhysicsNeMo's `metadata.json`. */
  metadata?: Record<string, unknown>;
}

const VERSION = 1;
/** Where training scripts commonly put the state dict. */
const STATE_DICT_KEYS = ['state_dict', 'model_state_dict', 'model'];

function stateDictOf(saved: unknown): Map<string, NumericArray> {
  if (!(saved instanceof Map)) throw new FormatError(`it holds ${show(saved)}, not a state dict`);
  const outer = saved as Map<unknown, unknown>;
  const inner = STATE_DICT_KEYS.map((key) => outer.get(key)).find((value) => value instanceof Map);
  const state = (inner ?? outer) as Map<unknown, unknown>;
  for (const [key, value] of state) {
    if (typeof key === 'string' && value instanceof NumericArray) continue;
    throw new FormatError(`it is not a state dict: its entry ${show(key)} is not a tensor`);
  }
  return state as Map<string, NumericArray>;
}

function describedBy(text: (name: string) => string | undefined): Omit<ModelFile, 'weights'> {
  const [args, metadata] = ['args.json', 'metadata.json'].map((name) => {
    const json = text(name);
    return json === undefined ? undefined : parsePythonJson(json, name);
  });
  if (!isRecord(metadata)) return { args };
  checkVersion(metadata[VERSION_KEY] ?? VERSION, VERSION);
  return { args, metadata };
}

function readMdlus(archive: Archive): ModelFile {
  const member = (name: string) => {
    const read = archive.get(name);
    if (read) return read();
    throw new FormatError(`it has no ${name}: it is truncated, or not a .mdlus file`);
  };
  const description = describedBy((name) => {
    const json = member(name);
    checkLimit('headerBytes', json.length, `the size in bytes of its ${name}`);
    return decodeText(json);
  });
  return { ...description, weights: stateDictOf(readTorch(readZip(member('model.pt')))) };
}

/** Reads a model's file, whose format it tells from the content. */
export async function readModelFile(bytes: Uint8Array): Promise<ModelFile> {
  // Tar comes first, because the tar holds a zip.
  if (isTar(bytes)) return readMdlus(await readTar(bytes));
  if (isZip(bytes)) {
    const archive = readZip(bytes);
    if (archive.has('model.pt') || archive.has('args.json')) return readMdlus(archive);
    return { weights: stateDictOf(readTorch(archive)) };
  }
  if (isSafetensors(bytes)) {
    const { arrays, metadata } = readSafetensors(bytes);
    return { ...describedBy((name) => metadata[name]), weights: arrays };
  }
  throw new FormatError(
    bytes.length === 0
      ? 'it is empty'
      : 'it is not a .mdlus file, a .pt file from PyTorch 1.6 or later, or a safetensors file',
  );
}

/** Writes a model's file. */
export async function writeModelFile(file: ModelFile, format: ModelFormat): Promise<Uint8Array> {
  if (format === 'pt') return writeTorch(file.weights);
  const texts = {
    'args.json': stringifyPythonJson(file.args),
    'metadata.json': JSON.stringify({ ...file.metadata, [VERSION_KEY]: VERSION }),
  };
  if (format === 'safetensors') {
    return writeSafetensors({ arrays: file.weights, metadata: { format: 'pt', ...texts } });
  }
  const members = {
    'model.pt': writeTorch(file.weights),
    'args.json': encodeText(texts['args.json']),
    'metadata.json': encodeText(texts['metadata.json']),
  };
  return format === 'mdlus' ? writeZip(members) : writeTar(members);
}
