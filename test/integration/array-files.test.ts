import { cpSync, readFileSync } from 'node:fs';
import { openArrayFile } from '../../src/formats/open-array-file.js';
import { writeArrays } from '../../src/formats/write-arrays.js';
import { expectTypedErrors } from '../formats/fuzz/run.js';
import { readAll, serveFolder } from '../support/array-files.js';
import { scratchFolder, shared } from '../support/files.js';
import { peer } from '../support/processes.js';

const scratch = scratchFolder();
const url = serveFolder(scratch());
let written;

beforeAll(async () => {
  await writeArrays(scratch('ours.zarr'), (file) => {
    file.annotate({ title: '<é>', version: 1 });
    file.addDimension('time', Float64Array.of(0, 6), { units: 'hours since 2020-01-01' });
    file.addDimension('y', 1);
    file.addDimension('x', Float64Array.of(10, 20));
    const write = file.addVariable('truth/t2m', ['time', 'y', 'x'], { units: 'K' });
    write([1], Float32Array.of(0, 2.5));
  });
  written = peer('write_arrays.py', scratch());
});

const asJson = (value) => JSON.parse(JSON.stringify(value));

test('xarray opens our Zarr store', () => {
  expect(written.ours).toEqual({
    dims: ['time', 'y', 'x'],
    attrs: { title: '<é>', version: 1, units: 'K' },
    time: '2020-01-01T06',
    values: [[[-1, -1]], [[0, 2.5]]],
  });
});

test.each([
  ['v1.npy', 'npy'],
  ['v2.npy', 'npy'],
  ['v3.npy', 'npy'],
  ['plain.npz', 'npz'],
  ['deflated.npz', 'npz'],
  ['v2.zarr', 'zarr2'],
  ['v3.zarr', 'zarr3'],
  ['NETCDF3_CLASSIC.nc', 'NETCDF3_CLASSIC'],
  ['NETCDF4.nc', 'NETCDF4'],
  ['plain.h5', 'NETCDF4'],
])('%s reads as it was written, whole and in part', async (name, format) => {
  for (const path of name.endsWith('.zarr') ? [scratch(name), url(name)] : [scratch(name)]) {
    expect(asJson((await readAll(path)).held)).toEqual(written.held[name]);
    const file = await openArrayFile(path);
    expect(file.format).toBe(format);
    for (const variable of file.variables.values()) {
      if (variable.shape.length < 3) continue;
      const { values } = written.held[name][variable.name];
      const part = [1, 2].flatMap((t) => values.slice(30 * t + 19, 30 * t + 23));
      expect([...(await variable.read([[1, 3], 3, [1, 5]]))]).toEqual(part);
    }
    file.close();
  }
});

test.each(['tree2.zarr', 'tree3.zarr', 'tree.nc'])("xarray's %s keeps its groups", async (name) => {
  const { groups, attributes, variables, held } = await readAll(scratch(name));
  expect(groups.toSorted()).toEqual(['none', 'truth']);
  expect(attributes).toEqual({ title: 'é' });
  expect(held['truth/t2m'].values).toEqual([1.5, -999, 0, 2]);
  const { dtype, dimensions, attributes: own } = variables.get('truth/t2m')!;
  expect([dtype, dimensions[0], own]).toEqual([
    'float64',
    'time',
    { units: 'K', _FillValue: [-999] },
  ]);
});

test.each(['NETCDF3_CLASSIC.nc', 'NETCDF4.nc'])('%s tells its types', async (name) => {
  const { variables, texts } = await readAll(scratch(name));
  expect(texts.get('Times')!.dimensions).toEqual(['Time']);
  expect(variables.get('packed')).toMatchObject({
    dtype: 'int16',
    singleAttributes: ['scale_factor'],
  });
});

test('types have the names that NumPy gives them', async () => {
  const dtypes = async (path) => {
    const { variables } = await readAll(scratch(path));
    return ['little_b1', 'little_f2', 'big_f4'].map((name) => variables.get(name)!.dtype);
  };
  expect(await dtypes('plain.npz')).toEqual(['bool', 'float16', '>f4']);
  expect(await dtypes('plain.h5')).toEqual(['bool', 'float16', 'float32']);
  const { variables } = await readAll(scratch('plain.h5'));
  expect(variables.get('big_f4')!.attributes).toEqual({ range: [1.5, 2] });
});

test('pickled arrays, and HDF5 values that lie in other files, are refused', async () => {
  await expect(openArrayFile(scratch('objects.npy'))).rejects.toThrow(/Python objects/);
  const file = await openArrayFile(scratch('outward.h5'));
  expect([...file.variables.keys()]).toEqual(['external', 'own', 'virtual']);
  await expect(file.variables.get('external')!.read()).rejects.toThrow(/in another file/);
  await expect(file.variables.get('virtual')!.read()).rejects.toThrow(/view of other files/);
  expect([...(await file.variables.get('own')!.read())]).toEqual([1, 2]);
  file.close();
});

test.each(['bcsd_v3.zarr', 'test_zarr_v2.zarr', 'era5_t2m_bigendian_fortran.npy'])(
  'the real file %s has its known values',
  async (name) => {
    const all = JSON.parse(readFileSync(shared('data/expected.json'), 'utf8'));
    const expected = (all.files ?? all)[`formats/${name}`];
    const file = await openArrayFile(shared('data/formats', name));
    for (const [key, { spots, nanCount }] of Object.entries<{ spots; nanCount }>(
      expected.variables,
    )) {
      const { attributes, read } = file.variables.get(key)!;
      const [scale, offset] = [attributes.scale_factor ?? 1, attributes.add_offset ?? 0].map(
        Number,
      );
      for (const { index, value } of spots) {
        expect((await read(index))[0] * scale + offset).toBeCloseTo(value, 8);
      }
      const isMissing = (value) => Number.isNaN(value) || value === attributes._FillValue?.[0];
      expect((await read()).filter(isMissing)).toHaveLength(nanCount);
    }
    file.close();
  },
);

test("damaged copies of Python's files give only our errors", () => {
  const arrays = [
    ...['blosc', 'zstd', 'lz4', 'zlib', 'filtered', 'scaled', 'wide', 'any_length'].map(
      (name) => `v2.zarr/${name}`,
    ),
    ...['sharded', 'summed', 'turned', 'dates', 'any_length', 'sparse_f2'].map(
      (name) => `v3.zarr/${name}`,
    ),
  ];
  const names = [
    ...arrays,
    'tree2.zarr',
    'tree3.zarr',
    'NETCDF3_CLASSIC.nc',
    'v3.npy',
    'deflated.npz',
  ];
  for (const name of names) cpSync(scratch(name), scratch('fuzz', name), { recursive: true });
  expectTypedErrors(
    scratch('fuzz'),
    names.map((name) => scratch('fuzz', name)),
    50,
  );
});
