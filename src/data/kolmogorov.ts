import { fourier2d, inverseOf, waveNumber } from '../core/fourier.js';
import type { Rng } from '../ops/rng.js';

/** The physics of {@link KolmogorovFlow}. */
export interface KolmogorovOptions {
  /** Cells along each side of the periodic square, which is 2π wide. */
  size: number;
  viscosity: number;
  /** Linear friction, which stops energy from piling up at the largest scale. */
  drag: number;
  /** The force along x is `forcing × sin(waves × y)`. */
  forcing: number;
  waves: number;
}

/**
 * Forced two-dimensional turbulence: ∂ω/∂t + u·∇ω = ν∇²ω − αω + curl(force). Pseudo-spectral with
 * the two-thirds rule, stepped by classical Runge-Kutta.
 */
export class KolmogorovFlow {
  /** The vorticity's Fourier transform, as (real, imaginary) pairs. */
  private spectrum: Float64Array;
  private readonly forward;
  private readonly inverse;
  private readonly kx: Float64Array;
  private readonly ky: Float64Array;
  private readonly force: Float64Array;

  /** @param vorticity - its start, at x and y from 0 to 2π */
  constructor(
    private readonly options: KolmogorovOptions,
    vorticity: (x: number, y: number) => number,
  ) {
    const { size, forcing, waves } = options;
    const length = size * size;
    this.forward = fourier2d(size, size);
    this.inverse = inverseOf(this.forward);
    this.kx = Float64Array.from({ length }, (_, i) => waveNumber(i % size, size));
    this.ky = Float64Array.from({ length }, (_, i) => waveNumber(Math.floor(i / size), size));
    this.spectrum = this.transformOf(vorticity);
    this.force = this.transformOf((_, y) => -forcing * waves * Math.cos(waves * y));
  }

  /** The vorticity now, `[size, size]` with y along the rows. */
  vorticity(): Float32Array {
    const values = this.spectrum.slice();
    this.inverse(values);
    return Float32Array.from(this.kx, (_, i) => values[2 * i]);
  }

  /** Moves on by time `dt`. */
  step(dt: number): void {
    const start = this.spectrum;
    const next = start.slice();
    let stage = start;
    for (const [weight, reach] of RUNGE_KUTTA) {
      const rate = this.tendency(stage);
      for (let i = 0; i < rate.length; i++) {
        next[i] += dt * weight * rate[i];
        rate[i] = start[i] + dt * reach * rate[i];
      }
      stage = rate;
    }
    this.spectrum = next;
  }

  private tendency(w: Float64Array): Float64Array {
    const { kx, ky, force } = this;
    const { viscosity, drag } = this.options;
    // Two real fields share each complex transform: u + iv, and ∂ω/∂x + i ∂ω/∂y.
    const [velocity, slope] = [new Float64Array(w.length), new Float64Array(w.length)];
    for (let i = 1; i < kx.length; i++) {
      const real = -kx[i] * w[2 * i + 1] - ky[i] * w[2 * i];
      const imaginary = kx[i] * w[2 * i] - ky[i] * w[2 * i + 1];
      const squared = kx[i] ** 2 + ky[i] ** 2;
      slope[2 * i] = real;
      slope[2 * i + 1] = imaginary;
      velocity[2 * i] = imaginary / squared;
      velocity[2 * i + 1] = -real / squared;
    }
    this.inverse(velocity);
    this.inverse(slope);
    const rate = velocity;
    for (let i = 0; i < rate.length; i += 2) {
      rate[i] = -(velocity[i] * slope[i] + velocity[i + 1] * slope[i + 1]);
      rate[i + 1] = 0;
    }
    this.forward(rate);
    for (let i = 0; i < rate.length; i++) {
      const squared = kx[i >> 1] ** 2 + ky[i >> 1] ** 2;
      rate[i] += force[i] - (viscosity * squared + drag) * w[i];
    }
    return this.truncate(rate);
  }

  private transformOf(field: (x: number, y: number) => number): Float64Array {
    const { size } = this.options;
    const spacing = (2 * Math.PI) / size;
    const values = new Float64Array(2 * size * size);
    for (let i = 0; i < size * size; i++) {
      values[2 * i] = field((i % size) * spacing, Math.floor(i / size) * spacing);
    }
    this.forward(values);
    return this.truncate(values);
  }

  /** Removes the waves whose products would alias. */
  private truncate(spectrum: Float64Array): Float64Array {
    const { kx, ky } = this;
    for (let i = 0; i < kx.length; i++) {
      if (3 * Math.max(Math.abs(kx[i]), Math.abs(ky[i])) < this.options.size) continue;
      spectrum[2 * i] = spectrum[2 * i + 1] = 0;
    }
    return spectrum;
  }
}

/** Each stage's weight in the step, and how far the next stage reaches along its rate. */
const RUNGE_KUTTA = [
  [1 / 6, 1 / 2],
  [1 / 3, 1 / 2],
  [1 / 3, 1],
  [1 / 6, 0],
];

/**
 * Snapshots of developed turbulence, `[size, size]`, for ever. They are `interval` apart in time.
 */
export function* turbulence(
  size: number,
  interval: number,
  rng: Rng,
): Generator<Float32Array, never> {
  const options = { size, viscosity: 12 / size ** 2, drag: 0.1, forcing: 1, waves: 4 };
  const flow = new KolmogorovFlow(options, (_, y) => 8 * (rng.next() - 0.5) - 4 * Math.cos(4 * y));
  // Stable for speeds up to about 6, which the flow stays well below.
  const longestStep = 1.2 / size;
  const advance = (time: number) => {
    const steps = Math.ceil(time / longestStep);
    for (let i = 0; i < steps; i++) flow.step(time / steps);
  };
  for (advance(SPIN_UP); ; advance(interval)) yield flow.vorticity();
}

const SPIN_UP = 10;
