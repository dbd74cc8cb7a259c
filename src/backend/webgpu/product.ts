import type { TensorInfo } from '@tensorflow/tfjs-core';
import type { Gpu } from './gpu.js';
import type { Shader } from './shader.js';

/** A workgroup computes this many rows and columns: 4 × 4 in each of its 8 × 8 lanes. */
export const TILE = 32;
const QUADS = TILE / 4;
/** How much of the depth is in workgroup memory at once. */
const STEP = 16;

/** One side of a product, as WGSL. */
export interface Factor {
  /** Returns the element at `n` of the batch, `k` of the depth, and `row` or `column`. */
  read: string;
  /** Whether neighbours along the depth are neighbours in memory. Lanes then read side by side. */
  alongDepth: boolean;
}

/** A batch of matrix products, whose factors need not exist as matrices. */
export interface Product extends Omit<Shader, 'body'> {
  sizes: Record<'batch' | 'rows' | 'columns' | 'depth', number>;
  left: Factor;
  right: Factor;
  /** Stores `sum`, which belongs at `n`, `row` and `column`. */
  store: string;
}

/** Copies one step of a factor to workgroup memory, with zeros past its edges. */
function stage(name: string, { alongDepth }: Factor, first: string, size: string): string {
  const [k, quad] = alongDepth ? [`% ${STEP}`, `/ ${STEP}`] : [`/ ${QUADS}`, `% ${QUADS}`];
  return /* wgsl */ `
    for (var e = lane; e < ${STEP * QUADS}; e += LANES) {
      let k = e ${k};
      let quad = e ${quad};
      var values = vec4f();
      for (var j = 0; j < 4; j++) {
        let place = ${first} + 4 * quad + j;
        if (start + k < u.depth && place < ${size}) { values[j] = ${name}(n, place, start + k); }
      }
      ${name}_tile[k][quad] = values;
    }`;
}

/** Runs a {@link Product} in one dispatch. */
export function multiply(gpu: Gpu, product: Product): TensorInfo {
  const { sizes, left, right, store, integers, declarations = '', ...rest } = product;
  const [down, across] = [sizes.rows, sizes.columns].map((size) => Math.ceil(size / TILE));
  return gpu.run({
    ...rest,
    integers: { ...integers, ...sizes, down, across },
    workgroups: sizes.batch * down * across,
    declarations: /* wgsl */ `
      ${declarations}
      fn left(n: i32, row: i32, k: i32) -> f32 { ${left.read} }
      fn right(n: i32, column: i32, k: i32) -> f32 { ${right.read} }
      fn store(n: i32, row: i32, column: i32, sum: f32) { ${store} }
      var<workgroup> left_tile: array<array<vec4f, ${QUADS}>, ${STEP}>;
      var<workgroup> right_tile: array<array<vec4f, ${QUADS}>, ${STEP}>;`,
    body: /* wgsl */ `
      let n = group / (u.down * u.across);
      let first_row = group / u.across % u.down * ${TILE};
      let first_column = group % u.across * ${TILE};
      let mine = vec2(lane / ${QUADS}, lane % ${QUADS});
      var sums = mat4x4f();
      for (var start = 0; start < u.depth; start += ${STEP}) {
        ${stage('left', left, 'first_row', 'u.rows')}
        ${stage('right', right, 'first_column', 'u.columns')}
        workgroupBarrier();
        for (var k = 0; k < ${STEP}; k++) {
          let a = left_tile[k][mine.x];
          let b = right_tile[k][mine.y];
          sums += mat4x4(a.x * b, a.y * b, a.z * b, a.w * b);
        }
        workgroupBarrier();
      }
      for (var j = 0; j < 16; j++) {
        let row = first_row + 4 * mine.x + j / 4;
        let column = first_column + 4 * mine.y + j % 4;
        if (row < u.rows && column < u.columns) { store(n, row, column, sums[j / 4][j % 4]); }
      }`,
  })[0];
}
