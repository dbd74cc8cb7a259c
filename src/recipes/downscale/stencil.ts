import type { Size } from '../../data/grid.js';

/** How many coarse cells to each side kriging looks. */
export const REACH = 4;

/** Rows and columns from one cell to another. */
export type Offset = readonly [rows: number, columns: number];

/** The disc of 57 coarse cells that kriging looks at, in reading order. */
export const STENCIL: readonly Offset[] = /* @__PURE__ */ disc();

function disc(): Offset[] {
  const steps = Array.from({ length: 2 * REACH + 1 }, (_, i) => i - REACH);
  return steps
    .flatMap((dy) => steps.map((dx): Offset => [dy, dx]))
    .filter(([dy, dx]) => dy * dy + dx * dx <= REACH * REACH + 1);
}

/** The index of the cell at an offset from `cell`, or -1 past an edge. */
export function cellAt({ height, width }: Size, cell: number, offset: Offset): number {
  const row = Math.floor(cell / width) + offset[0];
  const column = (cell % width) + offset[1];
  return row >= 0 && row < height && column >= 0 && column < width ? row * width + column : -1;
}

/** The coarse planes that an output is predicted from, standardised. */
export interface Sources {
  /** Its counterpart, which counts over the whole stencil. */
  own?: Float32Array;
  /** The other inputs, which count in the nearest cell alone. */
  others: Float32Array[];
}

/**
 * For each coarse cell, the predictors of the fine cells nearest to it, `[cells, count]`: 1, each
 * of `others`, and `own` over the stencil, with 0 past an edge.
 */
export function stencilPredictors(size: Size, { own, others }: Sources): Float32Array {
  const cells = size.height * size.width;
  const predictors = new Float32Array(cells * (1 + others.length + (own ? STENCIL.length : 0)));
  for (let cell = 0, at = 0; cell < cells; cell++) {
    predictors[at++] = 1;
    for (const plane of others) predictors[at++] = plane[cell];
    if (!own) continue;
    for (const offset of STENCIL) {
      const neighbour = cellAt(size, cell, offset);
      predictors[at++] = neighbour < 0 ? 0 : own[neighbour];
    }
  }
  return predictors;
}
