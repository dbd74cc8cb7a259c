import * as tf from '@tensorflow/tfjs';
import fc from 'fast-check';
import { CUBED_SPHERE, cubePadding } from '../../src/graph/cubed-sphere.js';
import { haloCell } from '../../src/graph/faces.js';
import { graphCastGrid } from '../../src/graph/graph.js';
import { HEALPIX, healpixPadding } from '../../src/graph/healpix.js';
import { pointAt, PointIndex } from '../../src/graph/nearest.js';
import * as nemo from '../../src/index.js';
import { range } from '../support/files.js';
import { expectClose, noise } from '../support/tensors.js';

const centresOf = (grid, size) =>
  range(grid.faces * size * size).map((i) => grid.centre(...haloCell(i, size, 0), size));

test('the tree finds what a full search does', () =>
  fc.assert(
    fc.property(
      fc.integer({ min: 1, max: 300 }),
      fc.integer({ min: 1, max: 5 }),
      fc.nat(),
      (size, count, seed) => {
        const [points, [target]] = [
          noise([size, 3], seed).dataSync(),
          noise([1, 3], seed + 1).arraySync(),
        ];
        const distance = (i) => Math.hypot(...pointAt(points, i).map((x, d) => x - target[d]));
        const expected = range(size)
          .filter((i) => distance(i) <= 1.5)
          .sort((a, b) => distance(a) - distance(b));
        expect(
          new PointIndex(points).nearest(target, count, 1.5).map(({ index }) => index),
        ).toEqual(expected.slice(0, count));
      },
    ),
  ));

test("HEALPix's centres lie on the rings of Górski et al.", () => {
  const rings = new Map();
  for (const [, , z] of centresOf(HEALPIX, 2))
    rings.set(z.toFixed(4), (rings.get(z.toFixed(4)) ?? 0) + 1);
  const north = [11 / 12, 2 / 3, 1 / 3].map((z) => rings.get(z.toFixed(4)));
  expect([rings.size, ...north]).toEqual([7, 4, 8, 8]);
});

test.each([
  ['HEALPix', HEALPIX, healpixPadding(8, 2), 12],
  ["the cube's equator", CUBED_SPHERE, cubePadding([0, 1, 2, 3], 8, 1), 10],
])('the padding of %s continues each face without a jump', (_, grid, padding, side) => {
  const padded = padding.apply(tf.tensor([centresOf(grid, 8)])).reshape([-1, side, side, 3]);
  for (const lines of [padded, padded.transpose([0, 2, 1, 3])]) {
    const steps = lines
      .slice([0, 1])
      .sub(lines.slice(0, [-1, side - 1]))
      .norm('euclidean', 3);
    const cellWidth = Math.sqrt((4 * Math.PI) / grid.faces) / 8;
    expect(steps.max().arraySync()).toBeLessThan(2 * cellWidth);
  }
});

test.each([
  ['cubed-sphere', CUBED_SPHERE],
  ['healpix', HEALPIX],
])('remapping to and from the %s converges at second order', (grid, layout) => {
  const field = ([x, y, z]) => Math.sin(2 * x + y) * (1 + z * z);
  const errors = [8, 16].map((faceSize) => {
    // From north to south, and from -180°, with no row on a pole.
    const [rows, columns] = [2 * faceSize, 4 * faceSize];
    const [lat, lon] = [
      range(rows, 90 - 90 / rows, -180 / rows),
      range(columns, -180, 360 / columns),
    ];
    const points = nemo
      .latlon2xyz(tf.tensor(lat.flatMap((y) => lon.map((x) => [y, x]))))
      .arraySync();
    const flat = tf.tensor(points.map(field), [1, 1, rows, columns]);
    const onFaces = tf.tensor(centresOf(layout, faceSize).map(field), [
      1,
      1,
      layout.faces,
      faceSize,
      faceSize,
    ]);
    const remap = new nemo.SphereRemap({ grid, faceSize, lat, lon });
    return [nemo.rmse(remap.toFaces(flat), onFaces), nemo.rmse(remap.toLatLon(onFaces), flat)].map(
      (x) => x.arraySync(),
    );
  });
  for (const way of [0, 1]) expect(Math.log2(errors[0][way] / errors[1][way])).toBeGreaterThan(1.8);
});

test('remapping refuses a region', () => {
  const options = { grid: 'healpix', faceSize: 4, lat: range(9), lon: range(90) };
  expect(() => new nemo.SphereRemap(options)).toThrow(/round the globe, but has a gap of 271.0°/);
});

test('the level-6 multimesh has the nodes and edges of the paper', () => {
  const { numSrcNodes, src } = new nemo.Graph({
    latLonGrid: graphCastGrid(2, 2),
  }).createMeshGraph();
  expect([numSrcNodes, src.length]).toEqual([40_962, 327_660]);
});

test('a rotation in degrees converts the angle, not the points', () =>
  expectClose(
    nemo.geospatialRotation(tf.tensor([[1, 0, 2]]), tf.tensor([90]), 'z', 'deg').dataSync(),
    [0, 1, 2],
  ));

test("GraphCast's loss weighs by area, level and variable, in any order of channels", () => {
  const channels = ['z250', 't2m', 'z750', 'msl'];
  const loss = new nemo.GraphCastLossFunction({
    area: tf.tensor([[0.5], [1.5]]),
    channels,
    timeDiffStd: [1, 1, 1, 2],
  });
  const only = (channel, row) =>
    tf
      .oneHot(2 * channel + row, 8)
      .toFloat()
      .reshape([1, 4, 2, 1])
      .tile([1, 1, 1, 3]);
  const values = [
    [0, 0],
    [1, 0],
    [2, 1],
    [3, 1],
  ].map((at) => 8 * loss.forward(only(...at), tf.zeros([1, 4, 2, 3])).arraySync());
  expectClose(values, [0.25 * 0.5, 0.5, 0.75 * 1.5, (0.1 * 1.5) / 4]);
});
