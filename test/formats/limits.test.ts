import { parsePythonJson } from '../../src/formats/python-json.js';
import { readSafetensors } from '../../src/formats/safetensors.js';
import { readTorch } from '../../src/formats/torch.js';

const latin = (text) => Buffer.from(text, 'latin1');
const torch = (pickle) => () =>
  readTorch(
    new Map([
      ['a/data.pkl', () => latin(pickle)],
      ['a/data/0', () => new Uint8Array(4)],
    ]),
  );

test('JSON may hold long strings, but not deep nesting or countless entries', () => {
  const long = '[NaN\\"'.repeat(2 ** 21);
  expect(parsePythonJson(`["${long}", NaN]`, 'a')).toHaveLength(2);
  expect(() => parsePythonJson('['.repeat(65) + ']'.repeat(65), 'a')).toThrow(
    /nesting of its a is 65/,
  );
  expect(() => parsePythonJson(`[${'0,'.repeat(2 ** 21)}0]`, 'a')).toThrow(/entries in its a/);
});

test('a small pickle cannot stand for endless data', () => {
  expect(torch(']q\0h\0a.')).toThrow(/nesting of its pickle/);
  expect(torch(`N${'q\0h\0\x86'.repeat(50)}.`)).toThrow(/values in its pickle/);
  const storage = '(Nctorch\nFloatStorage\n\x8c\x010NK\x01tQ';
  const expanded = (size) =>
    `ctorch._utils\n_rebuild_tensor_v2\n(${storage}K\0J${size}\x85K\0\x85tR.`;
  expect(torch(expanded('\x03\0\0\0'))()).toMatchObject({ shape: [3] });
  expect(torch(expanded('\0\0\0\x40'))).toThrow(/values that it repeats/);
});

test('the tensors of a safetensors file cannot share their bytes', () => {
  const entry = { dtype: 'U8', shape: [4], data_offsets: [0, 4] };
  const header = JSON.stringify({ a: entry, b: entry });
  const bytes = latin(`${String.fromCharCode(header.length).padEnd(8, '\0')}${header}1234`);
  expect(() => readSafetensors(bytes)).toThrow(/overlap/);
});
