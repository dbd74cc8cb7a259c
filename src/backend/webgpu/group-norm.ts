import type { TensorInfo } from '@tensorflow/tfjs-core';
import { activationCode } from './functions.js';
import { type FusedTable, sizeOf } from './gpu.js';
import { SUM_OF_LANES } from './shader.js';

// Sums go in two passes, so that a large image fills the device. In the first, a thread takes one
// channel of a run of pixels. In the second, a workgroup takes one group of one image.

const RUN = 64;

function plan(x: TensorInfo, weight: TensorInfo, groups: number, unbiased: boolean) {
  const [batch, height, width, channels] = x.shape;
  const [pixels, members] = [height * width, channels / groups];
  const runs = Math.ceil(pixels / RUN);
  const affineStride = weight.shape.length === 2 ? channels : 0;
  return {
    sizes: {
      integers: { pixels, channels, groups, members, runs, affineStride },
      floats: { values: pixels * members, freedom: pixels * members - Number(unbiased) },
    },
    perRun: [batch, runs, channels],
    perGroup: [batch, groups, 2],
    workgroups: batch * groups,
  };
}

/** For thread `i` of the first pass. */
const IN_RUN = /* wgsl */ `
  let channel = i % u.channels;
  let image = i / (u.channels * u.runs);
  let start = i / u.channels % u.runs * ${RUN};
  let first = (image * u.pixels + start) * u.channels + channel;
  let length = min(${RUN}, u.pixels - start);`;
const ALONG_RUN = 'for (var k = first; k < first + length * u.channels; k += u.channels)';

/** Runs `body` for each result `part` of the first pass that belongs to this workgroup. */
const overParts = (body: string) => /* wgsl */ `
  for (var k = lane; k < u.runs * u.members; k += LANES) {
    let image = group / u.groups;
    let channel = group % u.groups * u.members + k % u.members;
    let part = (image * u.runs + k / u.members) * u.channels + channel;
    let length = f32(min(${RUN}, u.pixels - k / u.members * ${RUN}));
    ${body}
  }`;

/** Declares `element(k)`, which describes element `k` of x. */
const ELEMENT = /* wgsl */ `
  struct Element { standard: f32, gain: f32, weight: f32, activated: vec2f, pair: i32 }
  fn element(k: i32) -> Element {
    let image = k / (u.pixels * u.channels);
    let pair = 2 * (image * u.groups + k % u.channels / u.members);
    let affine = image * u.affineStride + k % u.channels;
    let standard = (x(k) - moments(pair)) * moments(pair + 1);
    let activated = activate(standard * weight(affine) + bias(affine));
    return Element(standard, moments(pair + 1), weight(affine), activated, pair);
  }`;

/** Group normalisation with its activation. Its moments are each group's mean and 1 / deviation. */
export const groupNormKernels: FusedTable<'NemoGroupNorm' | 'NemoGroupNormGrad'> = {
  NemoGroupNorm(gpu, inputs, { groups, epsilon, unbiased, activation }) {
    const { x, weight } = inputs;
    const { sizes, perRun, perGroup, workgroups } = plan(x, weight, groups, unbiased);
    const [means, squares] = gpu.run({
      ...sizes,
      inputs: { x },
      outputs: { means: perRun, squares: perRun },
      body: /* wgsl */ `
        ${IN_RUN}
        // About its first value, so that a large offset costs no digits.
        var sum = 0f;
        ${ALONG_RUN} { sum += x(k) - x(first); }
        let mean = x(first) + sum / f32(length);
        var square = 0f;
        ${ALONG_RUN} { square += (x(k) - mean) * (x(k) - mean); }
        means[i] = mean;
        squares[i] = square;`,
    });
    const [moments] = gpu.run({
      ...sizes,
      floats: { ...sizes.floats, epsilon },
      inputs: { means, squares },
      outputs: { moments: perGroup },
      workgroups,
      declarations: SUM_OF_LANES,
      body: /* wgsl */ `
        let origin = means(group / u.groups * u.runs * u.channels + group % u.groups * u.members);
        var sum = 0f;
        ${overParts('sum += (means(part) - origin) * length;')}
        let mean = origin + sum_of_lanes(lane, sum) / u.values;
        sum = 0;
        ${overParts('sum += squares(part) + (means(part) - mean) * (means(part) - mean) * length;')}
        sum = sum_of_lanes(lane, sum);
        if (lane == 0) {
          moments[2 * group] = mean;
          moments[2 * group + 1] = inverseSqrt(sum / u.freedom + u.epsilon);
        }`,
    });
    const [y] = gpu.run({
      ...sizes,
      inputs: { ...inputs, moments },
      outputs: { y: x.shape },
      declarations: activationCode(activation) + ELEMENT,
      body: 'y[i] = element(i).activated.x;',
    });
    gpu.free(means, squares);
    return [y, moments];
  },

  NemoGroupNormGrad(gpu, inputs, { groups, unbiased, activation }) {
    const { x, weight } = inputs;
    const { sizes, perRun, perGroup, workgroups } = plan(x, weight, groups, unbiased);
    const declarations = activationCode(activation) + ELEMENT;
    const [products, sums] = gpu.run({
      ...sizes,
      inputs,
      outputs: { products: perRun, sums: perRun },
      declarations,
      body: /* wgsl */ `
        ${IN_RUN}
        var sum = vec2f();
        ${ALONG_RUN} {
          let e = element(k);
          sum += dy(k) * e.activated.y * vec2(e.standard, 1);
        }
        products[i] = sum.x;
        sums[i] = sum.y;`,
    });
    const [means] = gpu.run({
      ...sizes,
      inputs: { products, sums, weight },
      outputs: { means: perGroup },
      workgroups,
      declarations: SUM_OF_LANES,
      body: /* wgsl */ `
        var sum = vec2f();
        ${overParts('sum += weight(image * u.affineStride + channel) * vec2(products(part), sums(part));')}
        sum = vec2(sum_of_lanes(lane, sum.x) / u.freedom, sum_of_lanes(lane, sum.y) / u.values);
        if (lane < 2) { means[2 * group + lane] = sum[lane]; }`,
    });
    const [dx] = gpu.run({
      ...sizes,
      inputs: { ...inputs, means },
      outputs: { dx: x.shape },
      declarations,
      body: /* wgsl */ `
        let e = element(i);
        let dz = dy(i) * e.activated.y;
        dx[i] = e.gain * (dz * e.weight - e.standard * means(e.pair) - means(e.pair + 1));`,
    });
    const affine = gpu.run({
      inputs: { products, sums },
      outputs: { dweight: weight.shape, dbias: weight.shape },
      integers: { channels: x.shape[3], parts: sizeOf(sums) / sizeOf(weight) },
      workgroups: sizeOf(weight),
      declarations: SUM_OF_LANES,
      body: /* wgsl */ `
        var sum = vec2f();
        for (var k = lane; k < u.parts; k += LANES) {
          let part = (group / u.channels * u.parts + k) * u.channels + group % u.channels;
          sum += vec2(products(part), sums(part));
        }
        sum = vec2(sum_of_lanes(lane, sum.x), sum_of_lanes(lane, sum.y));
        if (lane == 0) {
          dweight[group] = sum.x;
          dbias[group] = sum.y;
        }`,
    });
    gpu.free(products, sums, means);
    return [dx, ...affine];
  },
};
