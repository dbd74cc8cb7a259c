import { fourier2d, hann, waveNumber } from '../core/fourier.js';
import { RunningMoments } from '../core/moments.js';

/** Averages the power of planes `[height, width]` over rings of equal wavelength. */
export class RadialSpectrum {
  /** Of each ring, in cycles for each cell: multiples of 1 / the shorter side, up to 1/2. */
  readonly frequencies: number[];
  private readonly transform;
  private readonly rings: Int32Array;
  private readonly taper: Float64Array;
  private readonly sums: Float64Array;
  private readonly counts: Float64Array;

  /** @param periodic - otherwise a Hann window hides the jumps at the edges */
  constructor(height: number, width: number, periodic = false) {
    const [side, length] = [Math.min(height, width), height * width];
    const at =
      <T>(f: (y: number, x: number) => T) =>
      (_: unknown, i: number) =>
        f(Math.floor(i / width), i % width);
    const [down, across] = [hann(height, periodic), hann(width, periodic)];
    this.frequencies = Array.from({ length: side >> 1 }, (_, ring) => (ring + 1) / side);
    this.transform = fourier2d(height, width);
    this.taper = Float64Array.from(
      { length },
      at((y, x) => down[y] * across[x]),
    );
    const ringOf = (y: number, x: number) =>
      Math.round(side * Math.hypot(waveNumber(y, height) / height, waveNumber(x, width) / width)) -
      1;
    this.rings = Int32Array.from({ length }, at(ringOf));
    this.sums = new Float64Array(this.frequencies.length);
    this.counts = new Float64Array(this.frequencies.length);
  }

  /** Adds a plane. Its NaN cells count as its mean. */
  add(plane: Float32Array): this {
    const { mean, count } = new RunningMoments().add(plane);
    if (count === 0) return this;
    const values = new Float64Array(2 * plane.length);
    plane.forEach((value, i) => (values[2 * i] = (value - mean || 0) * this.taper[i]));
    this.transform(values);
    this.rings.forEach((ring, i) => {
      if (ring < 0 || ring >= this.sums.length) return;
      this.sums[ring] += values[2 * i] ** 2 + values[2 * i + 1] ** 2;
      this.counts[ring]++;
    });
    return this;
  }

  /** The mean power in each ring, scaled so that white noise gives its variance. */
  power(): number[] {
    const energy = this.taper.reduce((total, weight) => total + weight ** 2, 0);
    return Array.from(this.sums, (sum, ring) => sum / this.counts[ring] / energy);
  }
}
