import { writeFileSync } from 'node:fs';
import { centreOf } from '../../src/coastal/terrain-cells.js';
import { writeArrays } from '../../src/formats/write-arrays.js';
import { writeZip } from '../../src/formats/zip.js';
import { openSides } from '../../src/recipes/coastal/open-sides.js';
import { syntheticCoast } from '../../src/recipes/coastal/synthetic-coast.js';
import { readTerrain } from '../../src/recipes/coastal/terrain.js';
import { npyBytes } from '../support/array-files.js';
import { range, scratchFolder } from '../support/files.js';

const scratch = scratchFolder();
const slope = (x, y) => (x - 500080) / 20 + (y - 4160000) / 50;
let files = 0;

async function read(
  {
    xs = range(16, 500000.1, 10),
    ys = range(16, 4160000.1, 10),
    units = 'm',
    unit = 1,
    z = slope,
    attributes = {},
    names = ['z'],
  } = {},
  options = {},
) {
  const path = scratch(`${files++}.zarr`);
  await writeArrays(path, (file) => {
    file.addDimension(
      'y',
      Float64Array.from(ys, (y) => y / unit),
      { units },
    );
    file.addDimension(
      'x',
      Float64Array.from(xs, (x) => x / unit),
      { units },
    );
    const plane = Float32Array.from(ys.flatMap((y) => xs.map((x) => z(x, y))));
    for (const name of names) file.addVariable(name, ['y', 'x'], attributes)([], plane);
  });
  return (await readTerrain(path, { cells: 64, ...options })).terrain;
}

test.each([
  ['metres', {}],
  [
    'km, falling',
    { units: 'km', unit: 1000, xs: range(16, 500150.1, -10), ys: range(16, 4160150.1, -10) },
  ],
  ['survey feet', { units: 'US survey foot', unit: 1200 / 3937 }],
  [
    'depths in feet',
    { z: (x, y) => -slope(x, y) / 0.3048, attributes: { units: 'ft', positive: 'down' } },
  ],
  ['a hole', { z: (x, y) => (Math.hypot(x - 500050, y - 4160050) < 1 ? -9999 : slope(x, y)) }],
  ['other fields', { names: ['roughness', 'elevation'] }],
])('a plane stays that plane: %s', async (_, layout) => {
  const terrain = await read(layout);
  // The bed is steeper along x, which so gets more of the cells.
  expect([terrain.height, terrain.width]).toEqual([4, 16]);
  expect(terrain.y0).toBeCloseTo(4160015.1, 4);
  terrain.bed.forEach((z, cell) => expect(z).toBeCloseTo(slope(...centreOf(terrain, cell)), 4));
});

test('uneven cells count by their area', async () => {
  const xs = range(32).map((i) => 500000 + 3 * i + i ** 2 / 16);
  const terrain = await read({ xs });
  terrain.bed.forEach((z, cell) => expect(z).toBeCloseTo(slope(...centreOf(terrain, cell)), 1));
});

test.each([
  [{ names: ['a', 'b'] }, /It has: a, b/],
  [{ z: (x) => (x < 500020 ? NaN : 1) }, /lacks 32 of its 256/],
  [{ attributes: { units: 'K' } }, /is in "K"/],
  [{ xs: [0, 1, 3, 2] }, /only rise or only fall/],
])('unusable terrain is refused: %#', (layout, message) =>
  expect(read(layout)).rejects.toThrow(message),
);

test.each([
  [8, 1],
  [8, -1],
  [12, 1],
])('an .npz of 8 × %i has north at the end (%i)', async (width, sign) => {
  const [lats, lons] = [range(8, 45, sign / 100), range(width, 179.97, 0.01)];
  const npy = (shape, values) => npyBytes('<f8', shape, Float64Array.from(values));
  const topo = npy(
    [8, width],
    lats.flatMap((lat) => lons.map((lon) => lat - 45 + 2 * (lon - 180))),
  );
  const path = scratch(`${files++}.npz`);
  writeFileSync(
    path,
    writeZip({
      'topo.npy': topo,
      'latitude.npy': npy([8], lats),
      'longitude.npy': npy([width], lons),
    }),
  );
  const { terrain, toMetres } = await readTerrain(path, { cells: 96 });
  const south = Math.min(...lats);
  expect(terrain.bed[0]).toBeCloseTo(south - 45.06, 5);
  // At 45° a degree is 78.85 km by 111.13 km.
  const [x, y] = toMetres(-179.99, south + 0.01);
  expect((x - terrain.x0) / 3154).toBeCloseTo(1, 2);
  expect((y - terrain.y0) / 1111.3).toBeCloseTo(1, 3);
});

test('a synthetic coast has sea to the west, and a dune with a gap', () => {
  for (const seed of range(5)) {
    const terrain = syntheticCoast(seed, 1024);
    const { height, width, bed } = terrain;
    const crests = range(height).map((y) =>
      Math.max(...bed.subarray(y * width, (y + 0.75) * width)),
    );
    expect(openSides(terrain)).toEqual(['west']);
    expect(Math.min(...crests)).toBeLessThan(2);
    expect(Math.max(...crests)).toBeGreaterThan(2.5);
    expect(Math.max(...crests)).toBeLessThanOrEqual(4);
  }
});

test('a polder is not the sea, and land alone is an error', () => {
  const coast = (row) => ({
    ...syntheticCoast(0, 16),
    bed: Float32Array.from(range(16), (i) => row[i % 4]),
  });
  expect(openSides(coast([-5, 3, -1, -1]))).toEqual(['west']);
  expect(openSides(coast([2, 1, -1, -4]))).toEqual(['east']);
  expect(() => openSides(coast([1, 1, 1, 1]))).toThrow(/no sea/);
});
