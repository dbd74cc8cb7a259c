import { FormatError, show } from '../core/errors.js';
import { isRecord } from '../core/options.js';
import { ByteReader, decodeText, encodeText, hasMagic, joinBytes, packed } from './bytes.js';
import { checkLimit } from './limits.js';
import {
  countElements,
  decodeElements,
  ELEMENT_TYPES,
  type ElementType,
  isShape,
  NumericArray,
} from './numeric-array.js';
import { parsePythonJson } from './python-json.js';

/** The contents of a safetensors file. */
export interface Safetensors {
  arrays: Map<string, NumericArray>;
  metadata: Partial<Record<string, string>>;
}

/** Whether `bytes` begin as a safetensors file does: a header's length, then JSON. */
export const isSafetensors = (bytes: Uint8Array) => hasMagic(bytes, '\0\0\0\0{', 4);

/** Reads a safetensors file. */
export function readSafetensors(bytes: Uint8Array): Safetensors {
  const reader = new ByteReader(bytes);
  const json = reader.take(reader.u64());
  checkLimit('headerBytes', json.length, 'the size in bytes of its header');
  const header = parsePythonJson(decodeText(json), 'header');
  if (!isRecord(header)) throw new FormatError('its header is not a JSON object');
  const { __metadata__: notes, ...entries } = header;
  const arrays = new Map<string, NumericArray>();
  checkLimit('variables', Object.keys(entries).length, 'the number of its tensors');
  let unused = bytes.length - reader.position;
  for (const [name, entry] of Object.entries(entries)) {
    const { dtype, shape, data_offsets: range } = isRecord(entry) ? entry : {};
    if (!isShape(shape) || !isShape(range)) throw new FormatError(`${show(name)} is malformed`);
    if (typeof dtype !== 'string' || !Object.hasOwn(ELEMENT_TYPES, dtype)) {
      const known = Object.keys(ELEMENT_TYPES).join(', ');
      throw new FormatError(`${show(name)} has type ${show(dtype)}. The types are: ${known}`);
    }
    const data = new ByteReader(bytes, reader.position + range[0]).take(range[1] - range[0]);
    if ((unused -= data.length) < 0) throw new FormatError('its tensors overlap: it is damaged');
    const values = decodeElements(data, dtype as ElementType, countElements(shape));
    arrays.set(name, new NumericArray(shape, values));
  }
  const texts = Object.entries(isRecord(notes) ? notes : {}).filter(
    (note): note is [string, string] => typeof note[1] === 'string',
  );
  return { arrays, metadata: Object.fromEntries(texts) };
}

/** Writes a safetensors file. */
export function writeSafetensors({ arrays, metadata }: Safetensors): Uint8Array {
  // Booleans go last, so that every other array stays aligned.
  const sorted = [...arrays].sort(
    ([, a], [, b]) => b.values.BYTES_PER_ELEMENT - a.values.BYTES_PER_ELEMENT,
  );
  let end = 0;
  const entries = sorted.map(([name, { type, shape, bytes }]) => {
    const entry = { dtype: type, shape, data_offsets: [end, (end += bytes.length)] };
    return [name, entry] as const;
  });
  const json = encodeText(
    JSON.stringify({ __metadata__: metadata, ...Object.fromEntries(entries) }),
  );
  const padding = encodeText(' '.repeat(-json.length & 7));
  const size = packed(8, (view) => view.setUint32(0, json.length + padding.length, true));
  return joinBytes([size, json, padding, ...sorted.map(([, array]) => array.bytes)]);
}
