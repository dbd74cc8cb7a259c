import { FormatError } from '../core/errors.js';

/** Decodes a file that a person typed: UTF-8 or UTF-16, with or without a byte-order mark. */
export function decodeTypedText(bytes: Uint8Array): string {
  const [first, second] = bytes;
  let encoding = 'utf-8';
  if ((first === 0xff && second === 0xfe) || (first > 0 && second === 0)) encoding = 'utf-16le';
  if ((first === 0xfe && second === 0xff) || (first === 0 && second > 0)) encoding = 'utf-16be';
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes).replace(/\r\n?/g, '\n');
  } catch {
    throw new FormatError('it is not UTF-8 or UTF-16 text. Save it as UTF-8');
  }
}
