import type { TensorInfo } from '@tensorflow/tfjs-core';
import { type FusedTable, type Gpu, sizeOf } from './gpu.js';
import { SUM_OF_LANES } from './shader.js';

const ALONG_ROW = 'for (var k = i * u.width; k < (i + 1) * u.width; k++)';

/** Declares `standard(k)`: element `k` of x, standardised by the moments of its row. */
const STANDARD = /* wgsl */ `
  fn standard(k: i32) -> f32 { return (x(k) - means(k / u.width)) * gains(k / u.width); }`;

/** The mean and 1 / deviation of each row. */
function momentsOf(gpu: Gpu, x: TensorInfo, width: number, epsilon: number) {
  const rows = [sizeOf(x) / width];
  const [means, gains] = gpu.run({
    inputs: { x },
    outputs: { means: rows, gains: rows },
    integers: { width },
    floats: { epsilon },
    body: /* wgsl */ `
      var sum = 0f;
      ${ALONG_ROW} { sum += x(k); }
      let mean = sum / f32(u.width);
      sum = 0;
      ${ALONG_ROW} { sum += (x(k) - mean) * (x(k) - mean); }
      means[i] = mean;
      gains[i] = inverseSqrt(sum / f32(u.width) + u.epsilon);`,
  });
  return { means, gains };
}

/** Sparse mixing of rows, and layer normalisation. */
export const rowKernels: FusedTable<'NemoMixRows' | 'NemoLayerNorm' | 'NemoLayerNormGrad'> = {
  NemoMixRows(gpu, inputs, { matrix: { starts, columns, weights } }) {
    const [[batch, sources, width], rows] = [inputs.x.shape, starts.length - 1];
    const tables = {
      starts: gpu.table(starts),
      columns: gpu.table(columns),
      ...(weights && { weights: gpu.table(weights) }),
    };
    const [y] = gpu.run({
      inputs: { ...inputs, ...tables },
      outputs: { y: [batch, rows, width] },
      integers: { sources, rows, width },
      body: /* wgsl */ `
        let row = i / u.width % u.rows;
        let first = i / (u.width * u.rows) * u.sources * u.width + i % u.width;
        var sum = ${inputs.residual ? 'residual(i)' : '0f'};
        for (var e = starts_stored[row]; e < starts_stored[row + 1]; e++) {
          sum += x(first + columns_stored[e] * u.width) ${weights ? '* weights(e)' : ''};
        }
        y[i] = sum;`,
    });
    gpu.free(...Object.values(tables));
    return y;
  },

  NemoLayerNorm(gpu, inputs, { epsilon }) {
    const width = sizeOf(inputs.weight);
    const moments = momentsOf(gpu, inputs.x, width, epsilon);
    const [y] = gpu.run({
      inputs: { ...inputs, ...moments },
      outputs: { y: inputs.x.shape },
      integers: { width },
      declarations: STANDARD,
      body: /* wgsl */ `
        let z = standard(i) * weight(i % u.width) + bias(i % u.width);
        y[i] = z ${inputs.residual ? '+ residual(i)' : ''};`,
    });
    gpu.free(...Object.values(moments));
    return y;
  },

  NemoLayerNormGrad(gpu, { x, weight, dy }, { epsilon }) {
    const width = sizeOf(weight);
    const [rows, moments] = [sizeOf(x) / width, momentsOf(gpu, x, width, epsilon)];
    const [dx] = gpu.run({
      inputs: { x, weight, dy, ...moments },
      outputs: { dx: x.shape },
      integers: { width },
      threads: rows,
      declarations: STANDARD,
      body: /* wgsl */ `
        var sum = vec2f();
        ${ALONG_ROW} { sum += dy(k) * weight(k % u.width) * vec2(standard(k), 1); }
        sum /= f32(u.width);
        ${ALONG_ROW} { dx[k] = (dy(k) * weight(k % u.width) - standard(k) * sum.x - sum.y) * gains(i); }`,
    });
    const affine = gpu.run({
      inputs: { x, dy, ...moments },
      outputs: { dweight: [width], dbias: [width] },
      integers: { width, size: sizeOf(x) },
      workgroups: width,
      declarations: STANDARD + SUM_OF_LANES,
      body: /* wgsl */ `
        var sum = vec2f();
        for (var k = lane * u.width + group; k < u.size; k += LANES * u.width) {
          sum += dy(k) * vec2(standard(k), 1);
        }
        sum = vec2(sum_of_lanes(lane, sum.x), sum_of_lanes(lane, sum.y));
        if (lane == 0) {
          dweight[group] = sum.x;
          dbias[group] = sum.y;
        }`,
    });
    gpu.free(...Object.values(moments));
    return [dx, ...affine];
  },
};
