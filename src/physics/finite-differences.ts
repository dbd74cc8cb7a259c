import * as tf from '@tensorflow/tfjs-core';
import { ArgumentError } from '../core/errors.js';
import {
  finite,
  flag,
  integer,
  object,
  oneOf,
  optional,
  positive,
  resolveOptions,
  rule,
} from '../core/options.js';
import { RowMap } from '../ops/row-map.js';
import { eachAxis, perAxis, type Vector } from './derivatives.js';
import { checkPartial, GridDerivatives, spacingRule } from './grid-derivatives.js';
import { type Stencil, stencil } from './stencils.js';

/** Options of {@link FiniteDifferences}. */
export interface FiniteDifferencesOptions {
  height: number;
  width: number;
  /** One step, or `[dx, dy]`; negative if the axis descends. In degrees on a sphere. Default: 1. */
  spacing?: number | Vector<number>;
  /** The order of accuracy, also at edges. Default: 2. */
  order?: 2 | 4;
  /** Whether both axes wrap around, or each of `[x, y]`. Default: `false`. */
  periodic?: boolean | Vector<boolean>;
  /** For each cell, row by row: whether it is in the domain. Others are never read, and give 0. */
  mask?: ArrayLike<number | boolean>;
  /** Makes x longitude and y latitude. `firstLatitude` is that of row 0, in degrees. */
  sphere?: { radius: number; firstLatitude: number };
}

/** A stencil for every cell. Differences come first, so that a constant gives exactly 0. */
interface Plan {
  neighbours: RowMap;
  differences: RowMap;
  sums: RowMap;
}

const NAME = 'FiniteDifferences';
const fromRows = (rows: tf.Tensor, like: tf.Tensor) =>
  tf.reshape(tf.transpose(rows, [2, 1, 0]), like.shape);
const radians = (degrees: number) => (degrees * Math.PI) / 180;

/**
 * Derivatives of fields `[..., height, width]` by finite differences, on a plane or a sphere. The
 * stencils are one-sided at edges and masks, and lose order only in gaps too narrow for them.
 *
 * @example
 * new FiniteDifferences({ height: 64, width: 96, spacing: 2, order: 4 }).laplacian(field);
 */
export class FiniteDifferences extends GridDerivatives {
  private readonly spacing: Vector<number>;
  private readonly periodic: Vector<boolean>;
  private readonly order: number;
  private readonly sphere: FiniteDifferencesOptions['sphere'];
  private readonly plans: (Plan | undefined)[] = [];

  constructor(options: FiniteDifferencesOptions) {
    const isList = (value: unknown) =>
      Array.isArray(value) ? !Array.isArray(value[0]) : ArrayBuffer.isView(value);
    const { height, width, spacing, order, periodic, mask, sphere } = resolveOptions<
      FiniteDifferencesOptions,
      'mask' | 'sphere'
    >(NAME, options, {
      height: integer(),
      width: integer(),
      spacing: [spacingRule(), 1],
      order: [oneOf([2, 4]), 2],
      periodic: [perAxis(flag()), false],
      mask: optional(rule<ArrayLike<number>>('a flat array with a value for each cell', isList)),
      sphere: optional(object<{ radius: number; firstLatitude: number }>()),
    });
    if (mask && mask.length !== height * width) {
      throw new ArgumentError(
        `${NAME}: mask has ${mask.length} values, but the grid has ${height} × ${width} cells.`,
      );
    }
    super(NAME, height, width, mask && Uint8Array.from(mask, (valid) => (valid ? 1 : 0)));
    this.spacing = typeof spacing === 'number' ? [spacing, spacing] : spacing;
    this.periodic = typeof periodic === 'boolean' ? [periodic, periodic] : periodic;
    this.order = order;
    this.sphere =
      sphere &&
      resolveOptions(`${NAME}'s sphere`, sphere, { radius: positive(), firstLatitude: finite() });
    if (sphere) this.checkSphere();
  }

  override get curvature(): number {
    return this.sphere ? this.sphere.radius ** -2 : 0;
  }

  steps(row: number): Vector<number> {
    if (!this.sphere) return this.spacing;
    const [dx, dy] = this.spacing.map(radians);
    return [this.sphere.radius * Math.cos(this.latitude(row)) * dx, this.sphere.radius * dy];
  }

  partial(f: tf.Tensor, axis: 0 | 1, times: 1 | 2 = 1): tf.Tensor {
    checkPartial(axis, times);
    const { differences, sums } = this.plan(axis, times);
    return tf.tidy(() => fromRows(sums.apply(differences.apply(this.rows(f))), f));
  }

  surfaceGradient(level: tf.Tensor, wet: tf.Tensor): Vector<tf.Tensor> {
    return tf.tidy(() => {
      const levels = this.rows(level);
      const dry = this.rows(tf.sub(tf.ones(level.shape), wet));
      return eachAxis((axis) => {
        const { neighbours, differences, sums } = this.plan(axis, 1);
        const rises = differences.apply(levels);
        // Dry ground below the surface still counts: a wall of water is not at rest.
        const banks = tf.mul(neighbours.apply(dry), tf.relu(rises));
        return fromRows(sums.apply(tf.sub(rises, banks)), level);
      });
    });
  }

  protected override convergence(): tf.Tensor | undefined {
    const { sphere } = this;
    return sphere && this.byRow((row) => Math.tan(this.latitude(row)) / sphere.radius);
  }

  /** `[1, cells, fields]`: a stencil then works on all the fields at once. */
  private rows(f: tf.Tensor): tf.Tensor {
    return tf.transpose(this.cells(f), [2, 1, 0]);
  }

  private latitude(row: number): number {
    return radians((this.sphere?.firstLatitude ?? 0) + row * this.spacing[1]);
  }

  private checkSphere(): void {
    if (this.periodic[1]) {
      throw new ArgumentError(`${NAME}: latitude cannot wrap around. Use periodic: [true, false].`);
    }
    for (let row = 0; row < this.height; row++) {
      const used = this.mask?.subarray(row * this.width, (row + 1) * this.width).includes(1);
      if (used === false || Math.abs(this.latitude(row)) < Math.PI / 2 - 1e-7) continue;
      throw new ArgumentError(
        `${NAME}: row ${row} is at or beyond a pole, where east has no meaning. Mask that row, ` +
          'or check firstLatitude and the sign of the spacing.',
      );
    }
  }

  /** The cell that is `offset` steps along an axis, or -1 if that is outside the domain. */
  private neighbour(cell: number, axis: 0 | 1, offset: number): number {
    const [size, stride] = axis ? [this.height, this.width] : [this.width, 1];
    const from = Math.floor(cell / stride) % size;
    const to = this.periodic[axis] ? (((from + offset) % size) + size) % size : from + offset;
    const other = cell + (to - from) * stride;
    return to < 0 || to >= size || this.mask?.[other] === 0 ? -1 : other;
  }

  private plan(axis: 0 | 1, times: 1 | 2): Plan {
    return (this.plans[2 * times + axis] ??= this.makePlan(axis, times));
  }

  private makePlan(axis: 0 | 1, times: 1 | 2): Plan {
    const cells = this.height * this.width;
    const [targets, others, weights]: number[][] = [[], [], []];
    const stencils: Record<string, Stencil | undefined> = {};
    for (let cell = 0; cell < cells; cell++) {
      if (this.mask?.[cell] === 0) continue;
      const [before, after] = [-1, 1].map((side) => {
        let reach = 0;
        while (reach <= this.order && this.neighbour(cell, axis, side * (reach + 1)) >= 0) reach++;
        return reach;
      });
      const scale = this.steps(Math.floor(cell / this.width))[axis] ** -times;
      const taps = (stencils[`${before} ${after}`] ??= stencil(times, this.order, before, after));
      for (const [offset, weight] of taps) {
        targets.push(cell);
        others.push(this.neighbour(cell, axis, offset));
        weights.push(weight * scale);
      }
    }
    // A last, empty tap keeps the tensors from being empty when no cell has a stencil.
    const taps = targets.length + 1;
    const sources = targets.map((_, tap) => tap);
    return {
      neighbours: new RowMap(cells, taps, { targets: sources, sources: others }),
      differences: new RowMap(cells, taps, {
        targets: sources.concat(sources),
        sources: others.concat(targets),
        weights: new Float32Array(2 * sources.length).fill(1).fill(-1, sources.length),
      }),
      sums: new RowMap(taps, cells, { targets, sources, weights }),
    };
  }
}
