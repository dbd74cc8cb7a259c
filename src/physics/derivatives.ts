import * as tf from '@tensorflow/tfjs-core';
import { checkValue, either, type Rule, rule } from '../core/options.js';

/** The components `[x, y]` of a vector. On the sphere they point east and north. */
export type Vector<Field> = readonly [x: Field, y: Field];

/** A field, or one value for everywhere. A scalar tensor can be learned. */
export type Coefficient<Field> = Field | number | tf.Scalar;

/** `tf.tidy` for results that may be functions. */
const scoped = <T>(work: () => T) => tf.tidy(work as () => tf.TensorContainer) as T;

/** A vector, from what each axis gives. */
export const eachAxis = <T>(component: (axis: 0 | 1) => T): [T, T] => [component(0), component(1)];

/** A pair, whose entries their user checks. */
export const pair = <T>() =>
  rule<Vector<T>>('a pair [x, y]', (value) => Array.isArray(value) && value.length === 2);

/** One value for both axes, or one for each. */
export const perAxis = <T>(item: Rule<T>) =>
  either(
    item,
    rule<Vector<T>>(
      'a pair [x, y] of those',
      (value) => pair().accepts(value) && value.every((entry) => item.accepts(entry)),
    ),
  );

/**
 * Vector calculus in two dimensions. Residuals are written against this, and so work with any way
 * to differentiate. A `Field` is a tensor `[..., height, width]` on a grid, or a function of points.
 */
export abstract class Derivatives<Field> {
  /** The first or second derivative by distance along x (axis 0) or y (axis 1). */
  abstract partial(f: Field, axis: 0 | 1, times?: 1 | 2): Field;

  /** A new field, from `formula` applied to the values of `fields` at each place. */
  abstract combine(
    fields: readonly Coefficient<Field>[],
    formula: (...values: tf.Tensor[]) => tf.Tensor,
  ): Field;

  /** The values of a field, as a new tensor. */
  abstract evaluate(f: Field): tf.Tensor;

  /** The Gaussian curvature: 0 on a plane, and 1 / radius² on a sphere. */
  get curvature(): number {
    return 0;
  }

  /** How fast lines of constant x converge: tan(latitude) / radius. A plane has none. */
  protected convergence(): Field | undefined {
    return undefined;
  }

  /** ∇f. */
  gradient(f: Field): Vector<Field> {
    return scoped(() => eachAxis((axis) => this.partial(f, axis)));
  }

  /** The slope of a water `level`, in which dry banks (where `wet` is 0) push nothing. */
  abstract surfaceGradient(level: Field, wet: Field): Vector<Field>;

  /** ∇·v. */
  divergence(v: Vector<Field>): Field {
    const [x, y] = checkValue('divergence', 'v', v, pair<Field>());
    return scoped(() => {
      const flat = this.combine([this.partial(x, 0), this.partial(y, 1)], tf.add);
      return this.curved(flat, -1, () => [y]);
    });
  }

  /** The upward component of ∇×v. */
  curl(v: Vector<Field>): Field {
    const [x, y] = checkValue('curl', 'v', v, pair<Field>());
    return scoped(() => {
      const flat = this.combine([this.partial(y, 0), this.partial(x, 1)], tf.sub);
      return this.curved(flat, 1, () => [x]);
    });
  }

  /** ∇²f. */
  laplacian(f: Field): Field {
    return scoped(() => {
      const flat = this.combine([this.partial(f, 0, 2), this.partial(f, 1, 2)], tf.add);
      return this.curved(flat, -1, () => [this.partial(f, 1)]);
    });
  }

  /** velocity·∇f. */
  advection(velocity: Vector<Coefficient<Field>>, f: Field): Field {
    checkValue('advection', 'velocity', velocity, pair());
    return scoped(() =>
      this.combine([...velocity, ...this.gradient(f)], (u, v, fx, fy) =>
        tf.add(tf.mul(u, fx), tf.mul(v, fy)),
      ),
    );
  }

  /** (velocity·∇)v, with the turning of the axes on a sphere. */
  vectorAdvection(velocity: Vector<Coefficient<Field>>, v: Vector<Field>): Vector<Field> {
    checkValue('vectorAdvection', 'v', v, pair());
    return scoped(() =>
      eachAxis((i) =>
        this.curved(this.advection(velocity, v[i]), i ? 1 : -1, () => [velocity[0], v[1 - i]]),
      ),
    );
  }

  /** ∇·(velocity ⊗ v): the conservative form of {@link vectorAdvection}. */
  fluxDivergence(velocity: Vector<Coefficient<Field>>, v: Vector<Field>): Vector<Field> {
    checkValue('fluxDivergence', 'velocity', velocity, pair());
    checkValue('fluxDivergence', 'v', v, pair());
    return scoped(() =>
      eachAxis((i) => {
        const flux = eachAxis((j) => this.combine([velocity[j], v[i]], tf.mul));
        return this.curved(this.divergence(flux), i ? 1 : -1, () => [velocity[0], v[1 - i]]);
      }),
    );
  }

  /** ∇(∇·v) − ∇×∇×v. On a plane, that is the Laplacian of each component. */
  vectorLaplacian(v: Vector<Field>): Vector<Field> {
    checkValue('vectorLaplacian', 'v', v, pair());
    return scoped(() =>
      eachAxis((i) => {
        const [flat, convergence] = [this.laplacian(v[i]), this.convergence()];
        if (!convergence) return flat;
        const turned = this.curved(flat, i ? 2 : -2, () => [this.partial(v[1 - i], 0)]);
        return this.combine([turned, convergence, v[i]], (sum, t, own) =>
          tf.sub(sum, tf.mul(tf.add(tf.square(t), this.curvature), own)),
        );
      }),
    );
  }

  /** `flat`, plus on a sphere the product of `scale`, the convergence and the factors. */
  private curved(flat: Field, scale: number, factors: () => Coefficient<Field>[]): Field {
    const convergence = this.convergence();
    if (!convergence) return flat;
    return this.combine([flat, scale, convergence, ...factors()], (sum, ...terms) =>
      tf.add(
        sum,
        terms.reduce((a, b) => tf.mul(a, b)),
      ),
    );
  }
}
