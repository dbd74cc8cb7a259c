/** The size of an axis, and the steps that two arrays take along it. */
export type Axis = [size: number, first: number, second: number];

/** The strides of a row-major array. */
export function stridesOf(shape: readonly number[]): number[] {
  const strides = new Array<number>(shape.length);
  for (let d = shape.length - 1, stride = 1; d >= 0; stride *= shape[d--]) strides[d] = stride;
  return strides;
}

/** The strides with which an array of `shape` broadcasts to `rank` axes. */
export function broadcastStrides(shape: readonly number[], rank: number): number[] {
  const strides = stridesOf(shape).map((stride, d) => (shape[d] === 1 ? 0 : stride));
  return [...new Array<number>(rank - shape.length).fill(0), ...strides];
}

/** The fewest axes (at least one) that walk two arrays as `shape` and their strides do. */
export function mergeAxes(
  shape: readonly number[],
  first: readonly number[],
  second: readonly number[],
): Axis[] {
  const axes: Axis[] = [];
  shape.forEach((size, d) => {
    if (size === 1) return;
    const last = axes.at(-1);
    const joins = last?.[1] === size * first[d] && last[2] === size * second[d];
    if (joins) axes[axes.length - 1] = [last[0] * size, first[d], second[d]];
    else axes.push([size, first[d], second[d]]);
  });
  return axes.length > 0 ? axes : [[1, 1, 1]];
}
