import * as tf from '@tensorflow/tfjs-core';
import { resolveOptions } from '../core/options.js';
import { type Coefficient, type Derivatives, eachAxis, pair, type Vector } from './derivatives.js';
import { type FlowResidual, term } from './residuals.js';
import { dragOf, positivePart, velocityOf, waterRules, type WaterFields } from './water-state.js';

/** The terms of {@link shallowWaterResidual}. */
export interface ShallowWaterTerms<Field> extends WaterFields<Field> {
  /** ∂depth/∂t, or 0 for a steady flow. */
  depthRate: Coefficient<Field>;
  /** ∂discharge/∂t, or `[0, 0]` for a steady flow. */
  dischargeRate: Vector<Coefficient<Field>>;
  /** The height of the ground, in metres upwards. Default: 0. */
  bed?: Coefficient<Field>;
  /** Manning's n, in s/m^⅓. Default: 0. */
  manning?: Coefficient<Field>;
}

/**
 * Shallow water in conservative form, with depth h, discharge q and u = q / h: ∂h/∂t + ∇·q in m/s,
 * and ∂q/∂t + ∇·(u ⊗ q) + g h ∇(h + bed) + g n² |u| u / h^⅓ in m²/s². Both are exactly 0 for still
 * water in which h + bed is level, shores included. They and their gradients are finite where dry.
 */
export function shallowWaterResidual<Field>(
  d: Derivatives<Field>,
  terms: NoInfer<ShallowWaterTerms<Field>>,
): FlowResidual {
  const water = resolveOptions<ShallowWaterTerms<Field>>('shallowWaterResidual', terms, {
    ...waterRules<Field>(),
    depthRate: term(),
    dischargeRate: pair(),
    bed: [term(), 0],
    manning: [term(), 0],
  });
  const { depth, discharge, depthRate, dischargeRate, bed, manning, gravity, dryDepth } = water;
  return tf.tidy(() => {
    const velocity = velocityOf(d, water);
    const wet = d.combine([depth], (h) => tf.step(tf.sub(h, dryDepth)));
    const slope = d.surfaceGradient(d.combine([depth, bed], tf.add), wet);
    const weight = d.combine([depth], (h) => tf.mul(positivePart(h), gravity));
    const drag = d.combine([depth, ...velocity, manning], dragOf(water));
    const carried = d.fluxDivergence(velocity, discharge);
    const momentum = eachAxis((i) =>
      d.evaluate(
        d.combine(
          [dischargeRate[i], carried[i], weight, slope[i], drag, velocity[i]],
          (rate, flux, gh, tilt, friction, u) =>
            tf.add(tf.add(rate, flux), tf.add(tf.mul(gh, tilt), tf.mul(friction, u))),
        ),
      ),
    );
    const continuity = d.evaluate(d.combine([depthRate, d.divergence(discharge)], tf.add));
    return { continuity, momentum };
  });
}
