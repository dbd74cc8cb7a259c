import type { TensorInfo } from '@tensorflow/tfjs-core';

/** Threads in a workgroup. Every device allows this many. */
export const LANES = 64;

/**
 * One dispatch of a WGSL program. Its code reads input `x` as `x(i)`, writes output `y` as `y[i]`,
 * and finds each constant in `u`. Sizes belong in `integers`, so that they need no new program.
 */
export type Shader = {
  inputs: Record<string, TensorInfo>;
  /** The shape of each float32 result. */
  outputs: Record<string, number[]>;
  integers?: Record<string, number>;
  floats?: Record<string, number>;
  /** Functions and workgroup variables. */
  declarations?: string;
  body: string;
} & (
  | {
      /** `body` runs this often, with `i` counting. Default: once an element of the first output. */
      threads?: number;
    }
  | {
      /** `body` runs in each `lane` of each `group`, and may use barriers. */
      workgroups: number;
    }
);

/** WGSL's type for the elements of each input. */
export type Storage = Record<string, 'f32' | 'i32'>;

/** The whole program. TensorFlow.js binds an output first, then the other tensors, then constants. */
export function wgslOf(shader: Shader, storage: Storage): string {
  const { outputs, integers = {}, floats = {}, declarations = '', body } = shader;
  const buffers = [
    ...Object.keys(outputs).map((name) => [name, 'read_write', 'f32']),
    ...Object.entries(storage).map(([name, type]) => [`${name}_stored`, 'read', type]),
  ];
  const bindings = buffers.map(
    ([name, access, type], i) =>
      `@group(0) @binding(${i}) var<storage, ${access}> ${name}: array<${type}>;`,
  );
  const readers = Object.keys(storage).map(
    (name) => `fn ${name}(i: i32) -> f32 { return f32(${name}_stored[i]); }`,
  );
  const constants = [
    // Its own constants come first: NaN, infinity, and two words for each tensor.
    `nan: f32, @size(${4 + 8 * buffers.length}) infinity: f32, count: i32`,
    ...Object.keys(integers).map((name) => `${name}: i32`),
    ...Object.keys(floats).map((name) => `${name}: f32`),
  ];
  const counter = 'workgroups' in shader ? 'group' : `group * ${LANES} + lane`;
  return `
    ${bindings.join('\n')}
    struct Constants { ${constants.join(', ')} }
    @group(0) @binding(${buffers.length}) var<uniform> u: Constants;
    const LANES = ${LANES};
    ${readers.join('\n')}
    ${declarations}

    @compute @workgroup_size(LANES)
    fn main(@builtin(workgroup_id) at: vec3u, @builtin(num_workgroups) grid: vec3u,
            @builtin(local_invocation_index) within: u32) {
      ${buffers.map(([name]) => `_ = &${name};`).join(' ')}
      let group = i32(at.y * grid.x + at.x);
      let lane = i32(within);
      let i = ${counter};
      if (i >= u.count) { return; }
      ${body}
    }`;
}

/** Declares `name(lane, value)`, which gives every lane the result of `combine` over all lanes. */
const acrossLanes = (name: string, combine: string) => `
  var<workgroup> ${name}_values: array<f32, LANES>;
  fn ${name}(lane: i32, value: f32) -> f32 {
    workgroupBarrier();
    ${name}_values[lane] = value;
    workgroupBarrier();
    for (var half = LANES / 2; half > 0; half /= 2) {
      if (lane < half) {
        let a = ${name}_values[lane];
        let b = ${name}_values[lane + half];
        ${name}_values[lane] = ${combine};
      }
      workgroupBarrier();
    }
    return ${name}_values[0];
  }`;

/** Declares `sum_of_lanes(lane, value)`. Its order is fixed, so results repeat to the bit. */
export const SUM_OF_LANES = acrossLanes('sum_of_lanes', 'a + b');

/** Declares `max_of_lanes(lane, value)`. */
export const MAX_OF_LANES = acrossLanes('max_of_lanes', 'max(a, b)');
