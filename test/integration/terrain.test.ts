import { openSides } from '../../src/recipes/coastal/open-sides.js';
import { readTerrain } from '../../src/recipes/coastal/terrain.js';
import { readVariable, shared } from '../support/files.js';

const mean = (values) => values.reduce((a, b) => a + b) / values.length;

test('a surveyed beach keeps its extent and volume, on cells that are long along the shore', async () => {
  const path = shared('data/terrain/pacifica_2m.nc');
  const { terrain, toMetres } = await readTerrain(path, { cells: 1024 });
  const { height, width, dx, dy, x0, bed } = terrain;
  expect([height % 4, width % 4, toMetres]).toEqual([0, 0, undefined]);
  expect(height * width).toBeLessThanOrEqual(1024);
  expect(width * dx).toBeCloseTo(548);
  expect(height * dy).toBeCloseTo(890);
  expect(x0 - dx / 2).toBeCloseTo(-1);
  expect(dy / dx).toBeGreaterThan(2);
  expect(dy / dx).toBeLessThanOrEqual(4);
  expect(mean(bed)).toBeCloseTo(mean((await readVariable(path, 'elevation')).values), 4);
  expect(openSides(terrain)).toEqual(['west']);
});

test('an .npz with longitudes and latitudes is projected', async () => {
  const { terrain, toMetres } = await readTerrain(shared('data/terrain/topobathy.npz'), {
    cells: 1024,
  });
  // At 49° N a degree is 73.172 km of longitude and 111.21 km of latitude.
  const [[x1, y1], [x2, y2]] = [toMetres(-125, 48.5), toMetres(236, 49.5)];
  expect((x2 - x1) / 73172).toBeCloseTo(1, 3);
  expect((y2 - y1) / 111210).toBeCloseTo(1, 3);
  expect((terrain.width * terrain.dx) / 73172).toBeCloseTo(4, 2);
  expect(terrain.bed[0]).toBeLessThan(-500);
  expect(terrain.bed.at(-1)).toBeGreaterThan(500);
  expect(openSides(terrain)).toEqual(['west']);
});
