import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { zipSync } from 'fflate';
import { encodeText } from '../../src/formats/bytes.js';
import { MODEL_FORMATS, readModelFile, writeModelFile } from '../../src/formats/model-file.js';
import { decodeElements, NumericArray } from '../../src/formats/numeric-array.js';
import { parsePythonJson, stringifyPythonJson } from '../../src/formats/python-json.js';
import { readTorch, writeTorch } from '../../src/formats/torch.js';
import { readZip, writeZip } from '../../src/formats/zip.js';
import { FormatError } from '../../src/index.js';
import { fixture } from '../support/files.js';

const array = fc.array(fc.nat(3), { maxLength: 3 }).chain((shape) => {
  const length = shape.reduce((a, b) => a * b, 1);
  const exactly = { minLength: length, maxLength: length };
  return fc
    .oneof(fc.float32Array(exactly), fc.int32Array(exactly))
    .map((values) => new NumericArray(shape, values));
});
const stateDict = fc
  .dictionary(fc.string({ minLength: 1, unit: 'grapheme' }), array)
  .map((record) => new Map(Object.entries(record)));

test.each(MODEL_FORMATS)('%s keeps any state dict', (format) =>
  fc.assert(
    fc.asyncProperty(stateDict, async (weights) => {
      const file = await readModelFile(
        await writeModelFile({ weights, args: { top: Infinity } }, format),
      );
      expect(file.weights).toEqual(weights);
      expect(file.args).toEqual(format === 'pt' ? undefined : { top: Infinity });
    }),
  ),
);

test('JSON with bare Infinity and NaN parses, and the same words in strings stay text', () => {
  const text = '{"a":[Infinity,-Infinity,NaN],"Infinity":"say \\"NaN\\""}';
  const value = { a: [Infinity, -Infinity, NaN], Infinity: 'say "NaN"' };
  expect(parsePythonJson(text, 'it')).toEqual(value);
  expect(stringifyPythonJson(value)).toBe(text);
});

test('half, bfloat16 and int64 values convert', () => {
  const decode = (values, type) => [
    ...decodeElements(new Uint8Array(values.buffer), type, values.length),
  ];
  expect(decode(Uint16Array.of(0x3c00, 0xc000, 0x0001, 0x7bff, 0x7c00), 'F16')).toEqual([
    1,
    -2,
    2 ** -24,
    65504,
    Infinity,
  ]);
  expect(decode(Uint16Array.of(0x3f80, 0xc040), 'BF16')).toEqual([1, -3]);
  expect(decode(BigInt64Array.of(-5n), 'I64')).toEqual([-5]);
  expect(() => decode(BigInt64Array.of(2n ** 40n), 'I64')).toThrow(/does not fit/);
});

test.each([
  ['\x80\x02cos\nsystem\nX\x02\x00\x00\x00ls\x85R.', 'os.system'],
  ['\x80\x04\x8c\x08builtins\x8c\x04eval\x93.', 'builtins.eval'],
  ['\x80\x02c__proto__\nconstructor\n.', '__proto__.constructor'],
])('a pickle that names anything else is refused by that name', async (pickle, name) => {
  const bytes = writeZip({ 'any/data.pkl': Buffer.from(pickle, 'latin1') });
  await expect(readModelFile(bytes)).rejects.toThrow(`asks for "${name}", which is refused`);
});

test('plain data survives a pickle', () => {
  const value = new Map<unknown, unknown>([[3, [1.5, -7, 2 ** 40, null, true, 'é']]]);
  expect(readTorch(readZip(writeTorch(value)))).toEqual(value);
});

test('a compressed archive opens, and members with odd paths are just ignored', async () => {
  const original = readFileSync(fixture('parity/functions/song_unet_train_mode/net.mdlus'));
  const members = Object.fromEntries([...readZip(original)].map(([name, read]) => [name, read()]));
  const repacked = zipSync({ ...members, '../../escape': encodeText('x') }, { level: 6 });
  expect(await readModelFile(repacked)).toEqual(await readModelFile(original));
});

test.each(MODEL_FORMATS)(
  'a damaged %s gives a FormatError, or else its true weights',
  async (format) => {
    const weights = new Map([
      [
        'w',
        new NumericArray(
          [2, 50],
          Float32Array.from({ length: 100 }, (_, i) => i),
        ),
      ],
    ]);
    const whole = await writeModelFile({ weights, args: {} }, format);
    const check = async (bytes, exact) => {
      const file = await readModelFile(bytes).catch((error) =>
        expect(error).toBeInstanceOf(FormatError),
      );
      if (file && exact) expect(file.weights).toEqual(weights);
    };
    for (let length = 0; length < whole.length; length += 7)
      await check(whole.slice(0, length), true);
    // Safetensors has no checksum.
    for (let at = 0; at < whole.length; at += 3)
      await check(whole.with(at, whole[at] ^ 0x55), format !== 'safetensors');
  },
);
