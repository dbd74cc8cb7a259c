import type { OneInput } from '../kernel-table.js';
import { activationCode, FUNCTIONS } from './functions.js';
import type { FusedTable, Gpu, StockKernels } from './gpu.js';

const mapped =
  (name: string) =>
  (gpu: Gpu, { x }: OneInput) =>
    gpu.run({
      inputs: { x },
      outputs: { y: x.shape },
      declarations: FUNCTIONS,
      body: `y[i] = ${name}(x(i));`,
    })[0];

/** Stock kernels that are too coarse for parity, or lose small arguments. */
export const elementwiseKernels = {
  Sin: mapped('sine'),
  Cos: mapped('cosine'),
  Log: mapped('logarithm'),
  Tanh: mapped('hyperbolic_tangent'),
  Expm1: mapped('exponential_minus_one'),
} satisfies StockKernels;

/** Activations and their gradients. */
export const activationKernels: FusedTable<'NemoActivate' | 'NemoActivateGrad'> = {
  NemoActivate: (gpu, inputs, { activation }) =>
    gpu.run({
      inputs,
      outputs: { y: inputs.x.shape },
      declarations: activationCode(activation),
      body: 'y[i] = activate(x(i)).x;',
    })[0],

  NemoActivateGrad: (gpu, inputs, { activation }) =>
    gpu.run({
      inputs,
      outputs: { dx: inputs.x.shape },
      declarations: activationCode(activation),
      body: 'dx[i] = dy(i) * activate(x(i)).y;',
    })[0],
};
