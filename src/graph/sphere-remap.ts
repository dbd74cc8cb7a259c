import * as tf from '@tensorflow/tfjs-core';
import { cholesky } from '../core/cholesky.js';
import { ArgumentError } from '../core/errors.js';
import { integer, oneOf, resolveOptions, rule } from '../core/options.js';
import { RowMap, type Term } from '../ops/row-map.js';
import { checkShape } from '../ops/shape.js';
import { CUBED_SPHERE } from './cubed-sphere.js';
import { haloCell } from './faces.js';
import { HEALPIX } from './healpix.js';
import { type Point, pointAt, PointIndex } from './nearest.js';

const DEGREE = Math.PI / 180;
/** The cells through which a plane is fitted, to interpolate from the faces. */
const FITTED = 6;

/** Options of {@link SphereRemap}. */
export interface SphereRemapOptions {
  /** The layout of `DLWP`, or of `HEALPixRecUNet`. */
  grid: 'cubed-sphere' | 'healpix';
  /** The cells along a face's side. */
  faceSize: number;
  /** The degrees of each row, in any order. */
  lat: ArrayLike<number>;
  /** The degrees of each column, in any order. They must go round the globe. */
  lon: ArrayLike<number>;
}

const degrees = () =>
  rule<ArrayLike<number>>(
    'two or more finite numbers',
    (value) =>
      (Array.isArray(value) || ArrayBuffer.isView(value)) &&
      (value as number[]).length > 1 &&
      (value as number[]).every(Number.isFinite),
  );

/** Linear interpolation along an axis: round a circle of `period`, or held at its ends. */
function linearAxis(values: ArrayLike<number>, period = 0) {
  const wrap = (x: number) => (period ? ((x % period) + period) % period : x);
  const knots = Array.from(values, (value, index) => ({ at: wrap(value), index })).sort(
    (a, b) => a.at - b.at,
  );
  const [first, last] = [knots[0], knots[knots.length - 1]];
  const beyond = period || 1e30;
  knots.unshift({ index: (period ? last : first).index, at: last.at - beyond });
  knots.push({ index: (period ? first : last).index, at: first.at + beyond });
  return {
    widestGap: Math.max(...knots.slice(1).map(({ at }, i) => at - knots[i].at)),
    terms(position: number): Term[] {
      const x = wrap(position);
      const next = knots.findIndex(({ at }) => at > x);
      const [a, b] = [knots[next - 1], knots[next]];
      const share = (x - a.at) / (b.at - a.at);
      return [
        [a.index, 1 - share],
        [b.index, share],
      ];
    },
  };
}

/** The weights that read, at `[lat, lon]` in radians, a plane fitted to the nearest cells. */
function fittedTerms(centres: Float64Array, index: PointIndex, lat: number, lon: number): Term[] {
  const [sin, cos] = [Math.sin(lat), Math.cos(lat)];
  const [c, s] = [Math.cos(lon), Math.sin(lon)];
  const near = index.nearest([cos * c, cos * s, sin], FITTED);
  const reach = near[near.length - 1].distance;
  const rows = near.map(({ index: cell, distance }) => {
    const [x, y, z] = pointAt(centres, cell);
    const basis = [1, (y * c - x * s) / reach, (z * cos - (x * c + y * s) * sin) / reach];
    return { cell, basis, weight: ((distance / reach) ** 2 + 0.01) ** -2 };
  });
  const normal = Float64Array.from({ length: 9 }, (_, i) =>
    rows.reduce(
      (sum, { basis, weight }) => sum + weight * basis[Math.floor(i / 3)] * basis[i % 3],
      0,
    ),
  );
  const solution = cholesky(normal, 3)(Float64Array.of(1, 0, 0));
  return rows.map(({ cell, basis, weight }) => [
    cell,
    weight * basis.reduce((sum, value, k) => sum + value * solution[k], 0),
  ]);
}

function applyToChannels(map: RowMap, x: tf.Tensor, sizes: number[]): tf.Tensor {
  const [batch, channels] = x.shape;
  return tf.tidy(() => {
    const rows = tf.transpose(
      tf.reshape(tf.cast(x, 'float32'), [batch, channels, map.inputs]),
      [0, 2, 1],
    );
    return tf.reshape(tf.transpose(map.apply(rows), [0, 2, 1]), [batch, channels, ...sizes]);
  });
}

/**
 * Takes fields between a latitude-longitude grid and the faces of a cubed sphere or of HEALPix. Both
 * ways interpolate to second order, and have gradients. Neither conserves integrals exactly.
 *
 * @example
 * const remap = new SphereRemap({ grid: 'cubed-sphere', faceSize: 48, lat, lon });
 * const next = remap.toLatLon(dlwp.forward(remap.toFaces(fields)));
 */
export class SphereRemap {
  private readonly faceShape: number[];
  private readonly gridShape: number[];
  private readonly there: RowMap;
  private readonly back: RowMap;

  constructor(options: SphereRemapOptions) {
    const { grid, faceSize, lat, lon } = resolveOptions('SphereRemap', options, {
      grid: oneOf(['cubed-sphere', 'healpix']),
      faceSize: integer(2),
      lat: degrees(),
      lon: degrees(),
    });
    const [down, across] = [linearAxis(lat), linearAxis(lon, 360)];
    if (across.widestGap > 720 / lon.length) {
      const gap = `${across.widestGap.toFixed(1)}°`;
      throw new ArgumentError(`SphereRemap: lon must go round the globe, but has a gap of ${gap}.`);
    }
    const layout = grid === 'healpix' ? HEALPIX : CUBED_SPHERE;
    this.faceShape = [layout.faces, faceSize, faceSize];
    this.gridShape = [lat.length, lon.length];
    const [cells, points] = [this.faceShape, this.gridShape].map(tf.util.sizeFromShape);
    const centres = new Float64Array(3 * cells);
    for (let i = 0; i < cells; i++)
      centres.set(layout.centre(...haloCell(i, faceSize, 0), faceSize), 3 * i);

    const bilinear = ([x, y, z]: Point) =>
      down
        .terms(Math.asin(z) / DEGREE)
        .flatMap(([row, a]) =>
          across
            .terms(Math.atan2(y, x) / DEGREE)
            .map(([column, b]): Term => [row * lon.length + column, a * b]),
        );
    this.there = RowMap.of(points, cells, (i) => bilinear(pointAt(centres, i)));
    const index = new PointIndex(centres);
    this.back = RowMap.of(cells, points, (i) =>
      fittedTerms(
        centres,
        index,
        lat[Math.floor(i / lon.length)] * DEGREE,
        lon[i % lon.length] * DEGREE,
      ),
    );
  }

  /** `[batch, channels, lat, lon]` to `[batch, channels, faces, faceSize, faceSize]`. */
  toFaces(x: tf.Tensor): tf.Tensor {
    checkShape('SphereRemap', 'x', x, ['batch', 'channels', ...this.gridShape]);
    return applyToChannels(this.there, x, this.faceShape);
  }

  /** `[batch, channels, faces, faceSize, faceSize]` to `[batch, channels, lat, lon]`. */
  toLatLon(x: tf.Tensor): tf.Tensor {
    checkShape('SphereRemap', 'x', x, ['batch', 'channels', ...this.faceShape]);
    return applyToChannels(this.back, x, this.gridShape);
  }
}
