import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { zipSync } from 'fflate';
import { ArgumentError, DataError, FormatError } from '../../src/core/errors.js';
import { openArrayFile } from '../../src/formats/open-array-file.js';
import { npyBytes, readAll } from '../support/array-files.js';
import { fixture, range, scratchFolder } from '../support/files.js';

const scratch = scratchFolder();
const saved = (bytes) => (writeFileSync(scratch('data.nc'), bytes), scratch('data.nc'));
const PAIR = npyBytes('<i2', [2], Int16Array.of(1, -2));

test('any part of an array reads the same in either order', () => {
  const axis = fc.tuple(fc.nat(2), fc.integer({ min: 1, max: 14 }), fc.nat(2));
  return fc.assert(
    fc.asyncProperty(fc.array(axis, { maxLength: 4 }), fc.boolean(), async (axes, fortran) => {
      const shape = axes.map(([before, length, after]) => before + length + after);
      const size = (sizes) => sizes.reduce((a, b) => a * b, 1);
      // Each value is its own place in the file.
      const places = axes.reduce(
        (outer, [start, length], d) => {
          const stride = size(fortran ? shape.slice(0, d) : shape.slice(d + 1));
          return outer.flatMap((at) => range(length, at + start * stride, stride));
        },
        [0],
      );
      const file = await openArrayFile(
        saved(npyBytes('<f8', shape, Float64Array.from(range(size(shape))), fortran)),
      );
      const part = await file.variables.get('array')!.read(axes.map(([at, n]) => [at, at + n]));
      file.close();
      expect(part.join()).toBe(places.join());
    }),
    { numRuns: 60 },
  );
});

test('a bad selection, or a read after closing, is refused', async () => {
  const file = await openArrayFile(saved(PAIR));
  const { read } = file.variables.get('array')!;
  for (const selection of [[2], [-1], [0.5], [NaN], [[1, 0]], [[0, 3]], [[0]], [0, 0], ['0'], 0]) {
    await expect(read(selection as [])).rejects.toThrow(ArgumentError);
  }
  expect(await read([[1, 1]])).toHaveLength(0);
  file.close();
  file.close();
  await expect(read()).rejects.toThrow(/has been closed/);
});

test.each([
  ['', /is empty/],
  ['GRIB\0\0\0\x02', /GRIB. Convert it/],
  ['\x01\r\r\n123\r\r\nHTXA50 ECMF 011200\r\r\nGRIB\0\0\0\x02', /GRIB. Convert it/],
  ['\n<!DOCTYPE html><title>403</title>', /web page/],
  [gzipSync(PAIR), /gunzip/],
  ['time,t2m from GRIB files\n', /not a NetCDF/],
  [zipSync({ 'data.nc': PAIR }), /Unzip it/],
  [PAIR.subarray(0, -1), /ends within array/],
  [npyBytes('<c8', [0], new Uint8Array()), /type "<c8"/],
  [npyBytes('<f4', [2 ** 30, 2 ** 30], new Uint8Array()), /values in array .* above the limit/],
  [npyBytes('<f4', range(33, 1, 0), new Uint8Array(4)), /axes of array is 33/],
])('file %# is refused with its cause', async (content, cause) => {
  const error = await openArrayFile(saved(content)).catch((error) => error);
  expect(error).toBeInstanceOf(FormatError);
  expect(error.message).toMatch(`Cannot read ${scratch('data.nc')}: `);
  expect(error.message).toMatch(cause);
});

test('a plain folder and a missing file are told apart', async () => {
  mkdirSync(scratch('plain.zarr'));
  await expect(openArrayFile(scratch('plain.zarr'))).rejects.toThrow(/folder, and not a Zarr/);
  await expect(openArrayFile(scratch('absent'))).rejects.toThrow(DataError);
});

test('a member of a .npz file that cannot be read spoils no other', async () => {
  const [objects, vast] = [
    npyBytes('|O', [1], Uint8Array.of(0)),
    npyBytes('<f8', [2 ** 28 + 1], new Uint8Array()),
  ];
  const zip = Buffer.from(zipSync({ 'objects.npy': objects, 'pair.npy': PAIR, 'vast.npy': vast }));
  zip.writeUInt32LE(2 ** 31 + 1000, zip.lastIndexOf('PK\x01\x02') + 24);
  const { variables, close } = await openArrayFile(saved(zip));
  await expect(variables.get('objects')!.read()).rejects.toThrow(/Python objects/);
  await expect(variables.get('vast')!.read([0])).rejects.toThrow(/above the limit/);
  expect([...(await variables.get('pair')!.read())]).toEqual([1, -2]);
  close();
});

test('a deflated member is held to its checksum', async () => {
  const zip = Buffer.from(zipSync({ 'pair.npy': PAIR }));
  zip[zip.lastIndexOf('PK\x01\x02') + 16] ^= 1;
  await expect(readAll(saved(zip))).rejects.toThrow(/fails its checksum/);
});

test('an HDF5 file that changes in place after an error is read anew', async () => {
  const whole = readFileSync(fixture('released/0.1/terrain.nc'));
  const { held } = await readAll(saved(whole));
  const damaged = Buffer.from(whole);
  damaged[whole.lastIndexOf('OHDR') + 20] ^= 1;
  for (const bytes of [damaged, whole.subarray(0, -100)]) {
    await expect(readAll(saved(bytes))).rejects.toThrow(/truncated or damaged/);
  }
  expect((await readAll(saved(whole))).held).toEqual(held);
});
