import * as tf from '@tensorflow/tfjs-core';
import { resolveOptions, rule } from '../core/options.js';
import { type Coefficient, type Derivatives, eachAxis, pair, type Vector } from './derivatives.js';

/** A field or a coefficient. The operators check it further. */
export const term = <T>() =>
  rule<T>(
    'a field or a finite number',
    (value) => value instanceof tf.Tensor || typeof value === 'function' || Number.isFinite(value),
  );

/** By how much a flow breaks its equations. Each has the shape of a field's values. */
export type FlowResidual = { continuity: tf.Tensor; momentum: [x: tf.Tensor, y: tf.Tensor] };

/** The terms of {@link poissonResidual}. */
export interface PoissonTerms<Field> {
  field: Field;
  /** Default: 0. */
  source?: Coefficient<Field>;
}

/** ∇²field − source. */
export function poissonResidual<Field>(
  d: Derivatives<Field>,
  terms: NoInfer<PoissonTerms<Field>>,
): tf.Tensor {
  const { field, source } = resolveOptions<PoissonTerms<Field>>('poissonResidual', terms, {
    field: term(),
    source: [term(), 0],
  });
  return tf.tidy(() => d.evaluate(d.combine([d.laplacian(field), source], tf.sub)));
}

/** The terms of {@link advectionDiffusionResidual}. */
export interface AdvectionDiffusionTerms<Field> {
  field: Field;
  /** ∂field/∂t, or 0 for a steady state. */
  rate: Coefficient<Field>;
  /** Default: `[0, 0]`. */
  velocity?: Vector<Coefficient<Field>>;
  /** κ, which may vary from place to place. */
  diffusivity: Coefficient<Field>;
  /** Default: 0. */
  source?: Coefficient<Field>;
}

/** ∂c/∂t + velocity·∇c − ∇·(κ∇c) − source, where c is the field. */
export function advectionDiffusionResidual<Field>(
  d: Derivatives<Field>,
  terms: NoInfer<AdvectionDiffusionTerms<Field>>,
): tf.Tensor {
  const { field, rate, velocity, diffusivity, source } = resolveOptions<
    AdvectionDiffusionTerms<Field>
  >('advectionDiffusionResidual', terms, {
    field: term(),
    rate: term(),
    velocity: [pair(), [0, 0]],
    diffusivity: term(),
    source: [term(), 0],
  });
  return tf.tidy(() => {
    const uniform =
      typeof diffusivity === 'number' || (diffusivity instanceof tf.Tensor && !diffusivity.rank);
    // ∇·(κ∇c) is κ∇²c + ∇κ·∇c, so a varying κ acts as a drift.
    const drift = uniform
      ? velocity
      : eachAxis((i) => d.combine([velocity[i], d.partial(diffusivity as Field, i)], tf.sub));
    const parts = [rate, d.advection(drift, field), diffusivity, d.laplacian(field), source];
    return d.evaluate(
      d.combine(parts, (change, carried, kappa, curvature, made) =>
        tf.sub(tf.add(change, carried), tf.add(tf.mul(kappa, curvature), made)),
      ),
    );
  });
}

/** The terms of {@link navierStokesResidual}. */
export interface NavierStokesTerms<Field> {
  velocity: Vector<Field>;
  /** ∂velocity/∂t, or `[0, 0]` for a steady flow. */
  rate: Vector<Coefficient<Field>>;
  /** Pressure divided by density. */
  pressure: Field;
  /** The kinematic viscosity ν, which is the same everywhere. */
  viscosity: number | tf.Scalar;
  /** Force per unit mass. Default: `[0, 0]`. */
  force?: Vector<Coefficient<Field>>;
}

/** Incompressible flow: ∇·u, and ∂u/∂t + (u·∇)u + ∇p − ν∇²u − force. */
export function navierStokesResidual<Field>(
  d: Derivatives<Field>,
  terms: NoInfer<NavierStokesTerms<Field>>,
): FlowResidual {
  const { velocity, rate, pressure, viscosity, force } = resolveOptions<NavierStokesTerms<Field>>(
    'navierStokesResidual',
    terms,
    {
      velocity: pair(),
      rate: pair(),
      pressure: term(),
      viscosity: rule('a finite number or a scalar tensor', (value) =>
        value instanceof tf.Tensor ? value.rank === 0 : Number.isFinite(value),
      ),
      force: [pair(), [0, 0]],
    },
  );
  return tf.tidy(() => {
    const carried = d.vectorAdvection(velocity, velocity);
    const [slope, diffused] = [d.gradient(pressure), d.vectorLaplacian(velocity)];
    const momentum = eachAxis((i) => {
      // With this term, a sphere's fluid that turns as a solid body feels no friction.
      const stress = d.combine([diffused[i], velocity[i], viscosity], (laplacian, u, nu) =>
        tf.mul(nu, tf.add(laplacian, tf.mul(u, 2 * d.curvature))),
      );
      return d.evaluate(
        d.combine([rate[i], carried[i], slope[i], stress, force[i]], (a, b, c, viscous, pushed) =>
          tf.sub(tf.add(tf.add(a, b), c), tf.add(viscous, pushed)),
        ),
      );
    });
    return { continuity: d.evaluate(d.divergence(velocity)), momentum };
  });
}
