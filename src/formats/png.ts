import { zlibSync } from 'fflate';
import { encodeText, joinBytes, packed } from './bytes.js';
import { crc32 } from './crc32.js';

const SIGNATURE = [0x89, 0x50, 0x4e, 0x47, 0x0d, 0x0a, 0x1a, 0x0a];
const PALETTE_COLOUR = 3;

const bigEndian = (value: number) => packed(4, (view) => view.setUint32(0, value));

function chunk(type: string, ...content: Uint8Array[]): Uint8Array {
  const body = joinBytes([encodeText(type), ...content]);
  return joinBytes([bigEndian(body.length - 4), body, bigEndian(crc32(body))]);
}

/** A PNG of `pixels` `[height, width]`, which index up to 256 red, green and blue triples. */
export function writePng(pixels: Uint8Array, width: number, palette: Uint8Array): Uint8Array {
  const height = pixels.length / width;
  // Each line starts with its filter type: 0, for none.
  const lines = new Uint8Array(height * (width + 1));
  for (let y = 0; y < height; y++) {
    lines.set(pixels.subarray(y * width, (y + 1) * width), y * (width + 1) + 1);
  }
  return joinBytes([
    Uint8Array.from(SIGNATURE),
    chunk('IHDR', bigEndian(width), bigEndian(height), Uint8Array.of(8, PALETTE_COLOUR, 0, 0, 0)),
    chunk('PLTE', palette),
    chunk('IDAT', zlibSync(lines)),
    chunk('IEND'),
  ]);
}
