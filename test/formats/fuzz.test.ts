import { writeFileSync } from 'node:fs';
import { zipSync } from 'fflate';
import { MODEL_FORMATS, writeModelFile } from '../../src/formats/model-file.js';
import { NumericArray } from '../../src/formats/numeric-array.js';
import { npyBytes } from '../support/array-files.js';
import { range, scratchFolder } from '../support/files.js';
import { expectTypedErrors } from './fuzz/run.js';

const scratch = scratchFolder();

test("damaged files of models and of NumPy's give only our errors", async () => {
  const values = Float32Array.from(range(6));
  const weights = new Map([
    ['weight', new NumericArray([2, 3], values)],
    ['steps', new NumericArray([], Int32Array.of(7))],
  ]);
  const npy = npyBytes('<f4', [2, 3], values, true);
  const files = {
    'a.npy': npy,
    'a.npz': zipSync({ 'a.npy': [npy, { level: 0 }], 'b.npy': npyBytes('<U2', [3], values) }),
  };
  for (const format of MODEL_FORMATS) {
    const args = { __name__: 'A', __args__: { sizes: [1, 2], most: Infinity } };
    files[`a.${format}`] = await writeModelFile({ weights, args }, format);
  }
  for (const [name, bytes] of Object.entries(files)) writeFileSync(scratch(name), bytes);
  expectTypedErrors(
    scratch(),
    Object.keys(files).map((name) => scratch(name)),
    150,
  );
});
