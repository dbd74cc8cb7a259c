import * as tf from '@tensorflow/tfjs-core';
import { checkValue, nonNegative, positive, resolveOptions } from '../core/options.js';
import { checkShape } from '../ops/shape.js';
import { type Coefficient, eachAxis } from './derivatives.js';
import type { GridDerivatives } from './grid-derivatives.js';
import { term } from './residuals.js';
import { dragOf, positivePart, velocityOf, waterRules, type WaterFields } from './water-state.js';

/** The terms of {@link shallowWaterBudget}. */
export interface BudgetTerms extends WaterFields<tf.Tensor> {
  /** The height of the ground. Potential energy counts from height 0. Default: 0. */
  bed?: Coefficient<tf.Tensor>;
  /** Manning's n. Default: 0. */
  manning?: Coefficient<tf.Tensor>;
}

/** Totals over the grid, divided by the water's density. Each has the fields' leading axes. */
export type WaterBudget = {
  /** In m³. It changes at the rate −`massOutflow`. */
  mass: tf.Tensor;
  /** Kinetic and potential, in m⁵/s². If smooth, it changes at −`energyOutflow` − `dissipation`. */
  energy: tf.Tensor;
  /** Through the outer faces of the cells at edges and masks, per second. */
  massOutflow: tf.Tensor;
  /** Through the same faces, with the work of pressure. */
  energyOutflow: tf.Tensor;
  /** What friction at the bed takes each second. */
  dissipation: tf.Tensor;
};

/** The mass and energy of shallow water `[..., height, width]`, and the rates at which they go. */
export function shallowWaterBudget(grid: GridDerivatives, terms: BudgetTerms): WaterBudget {
  const water = resolveOptions('shallowWaterBudget', terms, {
    ...waterRules<tf.Tensor>(),
    bed: [term(), 0],
    manning: [term(), 0],
  });
  const { depth, discharge, bed, manning, gravity } = water;
  return tf.tidy(() => {
    const velocity = velocityOf(grid, water);
    const kinetic = grid.combine(velocity, (u, v) => tf.div(tf.add(tf.square(u), tf.square(v)), 2));
    const head = (share: number) =>
      grid.combine([kinetic, depth, bed], (k, h, b) =>
        tf.add(k, tf.mul(tf.add(tf.mul(h, share), b), gravity)),
      );
    const [drag, surfaceHead] = [
      grid.combine([depth, ...velocity, manning], dragOf(water)),
      head(1),
    ];
    const energyFlux = eachAxis((i) => tf.mul(discharge[i], surfaceHead));
    // Summed differences cancel inside, and leave the flux extrapolated to the boundary.
    return {
      mass: grid.integrate(depth),
      energy: grid.integrate(grid.combine([depth, head(0.5)], tf.mul)),
      massOutflow: grid.integrate(grid.divergence(discharge)),
      energyOutflow: grid.integrate(grid.divergence(energyFlux)),
      dissipation: grid.integrate(tf.mul(drag, tf.mul(kinetic, 2))),
    };
  });
}

/** The terms of {@link cflStep}. */
export interface CflTerms extends WaterFields<tf.Tensor> {
  /** The Courant number. Default: 1. */
  courant?: number;
}

/**
 * The longest stable explicit time step, courant / max((|u| + c) / dx + (|v| + c) / dy) with
 * c = √(g h): `[..., height, width]` to `[...]`. It is infinite without any water.
 */
export function cflStep(grid: GridDerivatives, terms: CflTerms): tf.Tensor {
  const water = resolveOptions('cflStep', terms, {
    ...waterRules<tf.Tensor>(),
    courant: [positive(), 1],
  });
  return tf.tidy(() => {
    const velocity = velocityOf(grid, water);
    const celerity = grid.combine([water.depth], (h) =>
      tf.mul(tf.step(h), tf.sqrt(tf.mul(tf.maximum(h, 1e-12), water.gravity))),
    );
    const [x, y] = eachAxis((i) => {
      const inverse = grid.byRow((row) => 1 / Math.abs(grid.steps(row)[i]));
      return tf.mul(tf.add(tf.abs(velocity[i]), celerity), inverse);
    });
    return tf.div(water.courant, tf.max(tf.add(x, y), [-2, -1]));
  });
}

/**
 * A depth `[..., height, width]` that is nowhere negative and integrates to `mass` (a number or
 * `[...]`, in m³), to rounding. It clips and scales, so dry cells stay dry, unless all are dry: then
 * the water is spread evenly. Negative entries of a tensor `mass` count as 0.
 */
export function conserveMass(
  grid: GridDerivatives,
  depth: tf.Tensor,
  mass: number | tf.Tensor,
): tf.Tensor {
  return tf.tidy(() => {
    const clipped = grid.combine([depth], positivePart);
    const leading = clipped.shape.slice(0, -2);
    const target =
      mass instanceof tf.Tensor
        ? mass
        : tf.scalar(checkValue('conserveMass', 'mass', mass, nonNegative()));
    if (target.rank > 0) checkShape('conserveMass', 'mass', target, leading);
    const spread = (x: tf.Tensor) => tf.reshape(x, [...x.shape, 1, 1]);
    // Scaling up a mere trace of water would overflow the gradient.
    const empty = tf.step(tf.sub(1e-12, tf.max(clipped, [-2, -1])));
    const shape = grid.evaluate(tf.add(clipped, spread(empty)));
    return grid.evaluate(
      tf.mul(shape, spread(tf.div(positivePart(target), grid.integrate(shape)))),
    );
  });
}
