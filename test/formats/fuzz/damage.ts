import { zipSync } from 'fflate';
import { isTar, readTar, writeTar } from '../../../src/formats/tar.js';
import { isZip, readZip } from '../../../src/formats/zip.js';

const HUGE = [2n ** 31n - 1n, 2n ** 31n, 2n ** 32n - 1n, 2n ** 53n, 2n ** 63n, 2n ** 64n - 1n, 0n];
const ODD_JSON = [
  ...'0 -1 0.5 1e400 4294967296 9007199254740991 NaN null true "" "../x" "__proto__"'.split(' '),
  ...'[] {} [0] [[1]] [null] {"toString":1} {"name":{"toString":1}}'.split(' '),
  `[${'1,'.repeat(5000)}1]`,
];
const DEEP = [
  '['.repeat(20_000) + ']'.repeat(20_000),
  '{"a":'.repeat(20_000),
  '"' + '\\"'.repeat(50_000),
  // Pickles: nested tuples, a list in itself, and a tuple of the one before twice over.
  `N${'\x85'.repeat(20_000)}.`,
  ']q\0h\0a.',
  `N${'q\0h\0\x86'.repeat(50)}.`,
];

const splice = (bytes, at, length, text) =>
  Buffer.concat([bytes.subarray(0, at), Buffer.from(text, 'latin1'), bytes.subarray(at + length)]);

/** Makes the checksum of each header of a tar archive hold again. */
function sealTar(bytes) {
  for (let at = 0; at + 512 <= bytes.length; at += 512) {
    if (!isTar(bytes.subarray(at))) continue;
    const sum = bytes
      .fill(32, at + 148, at + 156)
      .subarray(at, at + 512)
      .reduce((a, b) => a + b);
    bytes.write(`${sum.toString(8).padStart(6, '0')}\0`, at + 148, 'latin1');
  }
  return bytes;
}

/** A damaged copy of a file. `below(n)` draws a whole number below `n`. */
export async function damage(original, below) {
  const pick = (items) => items[below(items.length)];
  // Damage to a member only reaches its parser if the archive around it is whole.
  if ((isTar(original) || isZip(original)) && below(3) > 0) {
    const archive = isTar(original) ? await readTar(original) : readZip(original);
    const members = Object.fromEntries([...archive].map(([name, read]) => [name, read()]));
    const names = Object.keys(members);
    const name = (below(2) && names.find((n) => /\.(pkl|pt)$/.test(n))) || pick(names);
    members[name] = await damage(members[name], below);
    return isTar(original) ? writeTar(members) : zipSync(members, { level: pick([0, 1]) });
  }
  let bytes = Buffer.from(original);
  // Sizes and offsets are mostly near either end.
  const near = () => below(Math.min(bytes.length, 256));
  const place = () => pick([near(), near(), bytes.length - 1 - near(), below(bytes.length)]);
  const tokens = [
    ...bytes
      .toString('latin1')
      .matchAll(/(?<=[:[(,]\s*)("[^"]*"|[\w.-]+|\[[^[\]]*\])(?=\s*[,\])}])/g),
  ];
  const kind = below(tokens.length > 2 ? 9 : 6);
  if (kind === 0) return bytes.subarray(0, below(bytes.length));
  if (kind === 1) return splice(bytes, pick([0, place()]), 0, pick(DEEP));
  if (kind < 4)
    for (let n = below(3); n >= 0; n--) bytes[place()] ^= pick([1 << below(8), 1 + below(255)]);
  else if (kind < 6 && isTar(bytes)) bytes.write(pick(['77777777777', '17777777777', '-1']), 124);
  else if (kind < 6) {
    const number = Buffer.from(BigUint64Array.of(pick(HUGE)).buffer).subarray(0, pick([4, 8]));
    (below(2) ? number : number.reverse()).copy(bytes, Math.max(0, place() & pick([~0, ~3])));
  } else {
    const [token, text] = [pick(tokens), pick([...ODD_JSON, DEEP[0]])];
    bytes = splice(bytes, token.index, token[0].length, text);
    // The length of a header of safetensors or of .npy follows suit.
    const growth = text.length - token[0].length;
    if (original[7] === 0 && original[8] === 123)
      bytes.writeUInt32LE((bytes.readUInt32LE() + growth) >>> 0);
    if (original[0] === 0x93) bytes.writeUInt16LE((bytes.readUInt16LE(8) + growth) & 0xffff, 8);
  }
  return isTar(bytes) ? sealTar(bytes) : bytes;
}
