import { isRecord } from '../core/options.js';
import { copyData, kindOf } from './plain-data.js';
import { digest, sha256 } from './signatures.js';

/** Gives every NaN the same bits: processors and file formats do not agree on them. */
function settleNaNs(array: ArrayBufferView): void {
  if (!(array instanceof Float32Array || array instanceof Float64Array)) return;
  const bits = new DataView(array.buffer);
  for (let i = 0; i < array.length; i++) {
    if (!Number.isNaN(array[i])) continue;
    if (array instanceof Float32Array) bits.setUint32(4 * i, 0x7fc00000, true);
    else bits.setBigUint64(8 * i, 0x7ff8000000000000n, true);
  }
}

/** `value` as JSON. Every array there starts with a tag, so that no two values look alike. */
async function describe(value: unknown): Promise<unknown> {
  if (typeof value === 'number' && !Number.isFinite(value)) return ['number', String(value)];
  if (Array.isArray(value)) return ['list', await Promise.all(value.map(describe))];
  if (ArrayBuffer.isView(value)) {
    settleNaNs(value);
    return [kindOf(value), await sha256(new Uint8Array(value.buffer as ArrayBuffer))];
  }
  if (!isRecord(value)) return value;
  const described = await Promise.all(Object.values(value).map(describe));
  return Object.fromEntries(Object.keys(value).map((key, i) => [key, described[i]]));
}

/**
 * The SHA-256 of plain data with typed arrays, in hexadecimal. Key order, `undefined` properties and
 * the bits of a NaN do not count. The type of an array does, and so does every digit of a number.
 */
export async function hashScenario(scenario: unknown): Promise<string> {
  return digest('scenario', await describe(copyData(scenario, 'scenario')));
}
