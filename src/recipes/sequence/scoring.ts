/** A mean over cells and times, in which each cell weighs as its area. */
export class WeightedMean {
  private sum = 0;
  private weight = 0;

  /** Takes in `term(cell)` for each cell where it is a number. */
  add(areas: Float32Array, term: (cell: number) => number): this {
    for (let cell = 0; cell < areas.length; cell++) {
      const value = term(cell);
      if (Number.isNaN(value)) continue;
      this.sum += areas[cell] * value;
      this.weight += areas[cell];
    }
    return this;
  }

  /** NaN if nothing was taken in. */
  get value(): number {
    return this.sum / this.weight;
  }
}

/** `truth`, with NaN also where `prediction` has it, so that all contenders meet the same cells. */
export const whereBothKnown = (truth: Float32Array, prediction: Float32Array) =>
  truth.map((value, i) => (Number.isNaN(prediction[i]) ? NaN : value));

/** The indices at which each value of a coordinate occurs, by rising value. */
export function indicesByValue(values: Float64Array): [value: number, indices: number[]][] {
  const groups = new Map<number, number[]>();
  values.forEach((value, index) => {
    if (!groups.get(value)?.push(index)) groups.set(value, [index]);
  });
  return [...groups].sort(([a], [b]) => a - b);
}
