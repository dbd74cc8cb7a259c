import { clampIndex } from '../../core/clamp.js';
import { bicubic, type Positions, positionsInBlocks } from '../../data/bicubic.js';
import { blockMeans } from '../../data/blocks.js';
import { minus } from '../../data/grid.js';
import { locate } from '../../data/locate.js';
import { fillGaps, neighbourMeans } from '../../data/neighbours.js';
import type { Domain } from './domain.js';

/** Passes that bring an interpolation's block means towards the coarse values. */
const CORRECTIONS = 2;

/** Brings coarse planes to the fine grid, with no learning. */
export class Interpolation {
  /** For each fine cell, the index of the nearest coarse one. */
  readonly nearest: Int32Array;
  /** Where the fine cells lie among the coarse ones. */
  readonly positions: Positions;
  /** Plain bicubic interpolation of a plane with no gap. */
  readonly interpolate: (filled: Float32Array) => Float32Array;

  constructor(private readonly domain: Domain) {
    const { coarse, fine, factor } = domain;
    const positions = factor ? positionsInBlocks(fine, factor) : locate(coarse, fine);
    this.positions = positions;
    this.interpolate = bicubic(coarse, positions);
    const index = (position: number, length: number) => clampIndex(Math.round(position), length);
    this.nearest = Int32Array.from(
      positions.rows,
      (row, i) =>
        index(row, coarse.height) * coarse.width + index(positions.columns[i], coarse.width),
    );
  }

  /** Bicubic interpolation across any gaps: the baseline of the scores. */
  bicubic(coarse: Float32Array): Float32Array {
    return this.interpolate(fillGaps(coarse, this.domain.coarse));
  }

  /**
   * A smooth field. Where `filled` holds block means, its own are closer to them than bicubic's.
   */
  level(filled: Float32Array): Float32Array {
    const { fine, factor } = this.domain;
    let nodes = filled;
    for (let pass = 0; factor && pass < CORRECTIONS; pass++) {
      const means = blockMeans(this.interpolate(nodes), fine, factor);
      nodes = nodes.map((value, i) => value + filled[i] - means[i]);
    }
    return this.interpolate(nodes);
  }

  /** How each coarse cell departs from its neighbours. */
  contrast(filled: Float32Array): Float32Array {
    return minus(filled, neighbourMeans(filled, this.domain.coarse));
  }

  /** The contrast on the fine grid. Large-scale swings drown it in `level`. */
  detail(filled: Float32Array): Float32Array {
    return this.interpolate(this.contrast(filled));
  }
}
