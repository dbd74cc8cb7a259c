import { encodeText, joinBytes, packed } from './bytes.js';

// TensorBoard's event files: `Event` protocol buffers, each framed as a TFRecord.

const [VARINT, FIXED64, DELIMITED, FIXED32] = [0, 1, 2, 5];
const EVENT = { wallTime: 1, step: 2, fileVersion: 3, summary: 5, sessionLog: 7 };
const SUMMARY = { value: 1 };
const VALUE = { tag: 1, simpleValue: 2 };
const SESSION_LOG = { status: 1 };
const SESSION_START = 1;

/** Castagnoli's CRC, masked as TFRecord asks. Records are too short to repay a table. */
function checksum(bytes: Uint8Array): Uint8Array {
  let crc = -1;
  for (const byte of bytes) {
    crc ^= byte;
    for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0x82f63b78 : 0);
  }
  const masked = ((~crc >>> 15) | (~crc << 17)) + 0xa282ead8;
  return packed(4, (view) => view.setUint32(0, masked, true));
}

function varint(value: number): Uint8Array {
  const bytes = [];
  for (; value >= 128; value = Math.floor(value / 128)) bytes.push(128 + (value % 128));
  return Uint8Array.of(...bytes, value);
}

const field = (number: number, type: number, ...content: Uint8Array[]) =>
  joinBytes([varint(number * 8 + type), ...content]);

function delimited(number: number, parts: Uint8Array[]): Uint8Array {
  const content = joinBytes(parts);
  return field(number, DELIMITED, varint(content.length), content);
}

function record(seconds: number, step: number, content: Uint8Array): Uint8Array {
  const time = packed(8, (view) => view.setFloat64(0, seconds, true));
  const event = joinBytes([
    field(EVENT.wallTime, FIXED64, time),
    field(EVENT.step, VARINT, varint(step)),
    content,
  ]);
  const length = packed(8, (view) => view.setUint32(0, event.length, true));
  return joinBytes([length, checksum(length), event, checksum(event)]);
}

/** The start of a file. It has readers forget what earlier files hold from `firstStep` on. */
export function encodeEventHeader(seconds: number, firstStep: number): Uint8Array {
  const start = field(SESSION_LOG.status, VARINT, varint(SESSION_START));
  return joinBytes([
    record(seconds, 0, delimited(EVENT.fileVersion, [encodeText('brain.Event:2')])),
    record(seconds, firstStep, delimited(EVENT.sessionLog, [start])),
  ]);
}

/** The record of one step's scalars, as float32. `seconds` count from 1970. */
export function encodeScalars(
  seconds: number,
  step: number,
  scalars: readonly (readonly [tag: string, value: number])[],
): Uint8Array {
  const values = scalars.map(([tag, value]) => {
    const float = packed(4, (view) => view.setFloat32(0, value, true));
    return delimited(SUMMARY.value, [
      delimited(VALUE.tag, [encodeText(tag)]),
      field(VALUE.simpleValue, FIXED32, float),
    ]);
  });
  return record(seconds, step, delimited(EVENT.summary, values));
}
