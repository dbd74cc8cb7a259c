import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { deflateSync } from 'node:zlib';
import { registry } from 'zarrita';
import { ArgumentError, DataError, ShapeError } from '../../src/core/errors.js';
import { isZarrStore, openArrayFile } from '../../src/formats/open-array-file.js';
import { writeArrays } from '../../src/formats/write-arrays.js';
import { zarrStore } from '../../src/formats/zarr-store.js';
import { readAll, serveFolder } from '../support/array-files.js';
import { scratchFolder } from '../support/files.js';

const scratch = scratchFolder();
let intercept;
const url = serveFolder(scratch(), (request, response) => intercept?.(request, response));
afterEach(() => (intercept = undefined));

const ARRAY = { zarr_format: 2, shape: [4], chunks: [2], dtype: '<f4', order: 'C' };

/** A store with the one array `a`. */
function store(array, files = {}) {
  rmSync(scratch('store'), { recursive: true, force: true });
  const all = { '.zgroup': { zarr_format: 2 }, 'a/.zarray': { ...ARRAY, ...array }, ...files };
  for (const [key, content] of Object.entries(all)) {
    mkdirSync(dirname(scratch('store', key)), { recursive: true });
    writeFileSync(
      scratch('store', key),
      ArrayBuffer.isView(content) ? (content as Uint8Array) : JSON.stringify(content),
    );
  }
  return scratch('store');
}

const planes =
  (name, value = 1) =>
  (file) => {
    file.annotate({ title: 'Planes' });
    file.addDimension('time', Float64Array.of(0, 6), { units: 'hours since 2020-01-01' });
    for (const axis of ['y', 'x']) file.addDimension(axis, 1);
    file.addSeries('lead', 'time', Float64Array.of(1, 2), {});
    file.addVariable(name, ['time', 'y', 'x'], { units: 'K' })([1], Float32Array.of(value));
  };

describe('reading', () => {
  test.each([
    [null, {}, NaN, undefined],
    [0, {}, 0, undefined],
    [0, { scale_factor: 2 }, 0, [0]],
    [1e20, {}, Math.fround(1e20), [Math.fround(1e20)]],
  ])('a missing chunk reads as the fill value %p', async (fill_value, notes, value, marker) => {
    const path = store({ fill_value }, { 'a/1': Float32Array.of(5, 6), 'a/.zattrs': notes });
    const { held, variables } = await readAll(path);
    expect(held.a.values).toEqual([value, value, 5, 6]);
    expect(variables.get('a')!.attributes._FillValue).toEqual(marker);
  });

  test('an array of the size of all ERA5 opens, and is read in parts', async () => {
    const shape = [1_323_648, 37, 721, 1440];
    const path = store({ shape, chunks: [1, 1, 721, 1440], fill_value: 3 });
    const { read } = (await openArrayFile(path)).variables.get('a')!;
    expect([...(await read(shape.map((size) => size - 1)))]).toEqual([3]);
    await expect(read()).rejects.toThrow(/read it in parts/);
  });

  test.each(['zlib', 'zstd', 'blosc', 'lz4'])('a small %s chunk cannot swell', async (id) => {
    const zeros = new Uint8Array(2 ** 20);
    const codec = (await registry.get(id)!()).fromConfig({ id }, undefined as never);
    const chunk = id === 'zlib' ? deflateSync(zeros) : await codec.encode(zeros as never);
    const path = store({ compressor: { id } }, { 'a/0': chunk });
    await expect(readAll(path)).rejects.toThrow(/chunk \[0\] of a .* more than its limit/);
  });

  test.each([
    [{}, { 'a/0': Float32Array.of(1) }, /has 1 values, not 2/],
    [{ compressor: { id: 'pickle' } }, {}, /codec "pickle"/],
    [{ chunks: [2 ** 30] }, {}, /chunk of a is 4294967296, above the limit/],
    [{ shape: [2 ** 27] }, {}, /number of chunks/],
    [{ dimension_separator: '/../' }, {}, /invalid separators/],
  ])('store %# is refused with its cause', (array, files, cause) =>
    expect(readAll(store(array, files))).rejects.toThrow(cause),
  );
});

describe('at a URL', () => {
  beforeAll(() => writeArrays(scratch('served.zarr'), planes('t2m')));
  const failing = (status, times) => (request, response) =>
    request.url.includes('/t2m/1.') && times-- > 0 && response.writeHead(status).end();

  test('a chunk that is not found is missing, and a passing failure is tried again', async () => {
    intercept = failing(503, 1);
    expect((await readAll(url('served.zarr/'))).held.t2m.values).toEqual([NaN, 1]);
  });

  test.each([403, 500])('status %i is an error, which keeps the token secret', async (status) => {
    intercept = failing(status, Infinity);
    const error = await readAll(url('served.zarr?token=abc')).catch((error) => error);
    expect(error).toBeInstanceOf(DataError);
    expect(error.message).toMatch(`served.zarr/t2m/1.0.0: the server answered ${status}`);
    expect(error.message).not.toMatch('abc');
  });

  test('a server that falls silent is given up', async () => {
    intercept = (_, response) => (response.write('{'), true);
    await expect(zarrStore(url('served.zarr'), 20).get('.zgroup', 99)).rejects.toThrow(
      /sent nothing/,
    );
  });

  test('a range is cut out of the answer of a server that ignores it', async () => {
    intercept = (_, response) => response.end(Uint8Array.of(1, 2, 3));
    expect(await zarrStore(url('a')).get('b', 9, { suffixLength: 2 })).toEqual(Uint8Array.of(2, 3));
    await expect(zarrStore(url('a')).get('b', 2)).rejects.toThrow(/larger than its limit/);
  });

  test('a store needs consolidated metadata, whose paths stay within it', async () => {
    store({});
    await expect(openArrayFile(url('store'))).rejects.toThrow(/no consolidated metadata/);
    await expect(openArrayFile(url('absent'))).rejects.toThrow(/no Zarr store is there/);
    store({}, { '.zmetadata': { metadata: { '../served.zarr/.zarray': ARRAY } } });
    await expect(openArrayFile(url('store'))).rejects.toThrow(/invalid path/);
  });
});

describe('writing', () => {
  test('a store holds what a NetCDF file does', async () => {
    const [zarr, netcdf] = await Promise.all(
      ['same.zarr', 'same.nc'].map(async (name) => {
        await writeArrays(scratch(name), planes('truth/<script>'));
        const { held, groups, attributes, variables } = await readAll(scratch(name));
        const { dimensions, attributes: own } = variables.get('truth/<script>')!;
        return {
          names: Object.keys(held).sort(),
          lead: held.lead,
          groups,
          attributes,
          dimensions,
          own,
        };
      }),
    );
    expect(zarr).toEqual(netcdf);
    expect([
      await isZarrStore(scratch('same.zarr')),
      await isZarrStore(scratch('same.nc')),
    ]).toEqual([true, false]);
  });

  test('a store is replaced whole, or not at all', async () => {
    const path = scratch('swap/out.zarr');
    await writeArrays(path, planes('old'));
    await writeArrays(`${path}/`, planes('new', 2));
    for (const name of [
      '../escaped',
      '/root',
      'a/../../b',
      '.zattrs',
      'a\\b',
      'time',
      'time/a',
      '',
    ]) {
      await expect(writeArrays(path, planes(name))).rejects.toThrow(ArgumentError);
    }
    const misplaced = (file) => {
      file.addDimension('x', 1);
      file.addVariable('a', ['x', 'x', 'x'], {})([1], Float32Array.of(0));
    };
    await expect(writeArrays(path, misplaced)).rejects.toThrow(ShapeError);
    const { held } = await readAll(path);
    expect([held.old, held.new.values]).toEqual([undefined, [NaN, 2]]);
    expect(readdirSync(scratch('swap'))).toEqual(['out.zarr']);
  });

  test('a folder of other files is left alone', async () => {
    mkdirSync(scratch('mine.zarr'));
    writeFileSync(scratch('mine.zarr/thesis.tex'), 'kept');
    await expect(writeArrays(scratch('mine.zarr'), planes('a'))).rejects.toThrow(
      /not a Zarr store/,
    );
    expect(readFileSync(scratch('mine.zarr/thesis.tex'), 'utf8')).toBe('kept');
  });
});
