import * as tf from '@tensorflow/tfjs-core';
import { positive } from '../core/options.js';
import { type Derivatives, eachAxis, pair, type Vector } from './derivatives.js';
import { term } from './residuals.js';
import { GRAVITY } from './shallow-water/scenario.js';

/** Shallow water at one time, or at several along the leading axes. */
export interface WaterFields<Field> {
  /** In metres. */
  depth: Field;
  /** Depth times velocity, in m²/s. */
  discharge: Vector<Field>;
  /** Default: 9.81 m/s². */
  gravity?: number;
  /** Below this depth a cell counts as dry, and its velocity fades to 0. Default: 0.001 m. */
  dryDepth?: number;
}

/** The rules of the options in {@link WaterFields}. */
export const waterRules = <Field>() =>
  ({
    depth: term<Field>(),
    discharge: pair<Field>(),
    gravity: [positive(), GRAVITY],
    dryDepth: [positive(), 1e-3],
  }) as const;

/** Zeroes what is negative. Unlike `relu`, it keeps NaN on every backend. */
export const positivePart = (x: tf.Tensor) => tf.mul(x, tf.step(x));

/** Discharge over depth, which stays finite and falls to 0 as a cell dries. */
export function velocityOf<Field>(
  d: Derivatives<Field>,
  { depth, discharge, dryDepth }: Required<WaterFields<Field>>,
): Vector<Field> {
  const inverse = d.combine([depth], (h) =>
    tf.div(positivePart(h), tf.square(tf.maximum(h, dryDepth))),
  );
  return eachAxis((i) => d.combine([discharge[i], inverse], tf.mul));
}

/** Manning's g n² |u| / h^⅓. Times the velocity, it is the bed's stress over density. */
export function dragOf({ gravity, dryDepth }: { gravity: number; dryDepth: number }) {
  return (h: tf.Tensor, u: tf.Tensor, v: tf.Tensor, n: tf.Tensor): tf.Tensor => {
    // The root has no gradient at 0.
    const speed = tf.sqrt(tf.add(tf.add(tf.square(u), tf.square(v)), 1e-16));
    const thinness = tf.exp(tf.div(tf.log(tf.maximum(h, dryDepth)), -3));
    return tf.mul(tf.mul(tf.mul(tf.square(n), gravity), speed), thinness);
  };
}
