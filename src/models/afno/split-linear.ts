import * as tf from '@tensorflow/tfjs-core';
import { scaledNormal } from '../../nn/initial-weights.js';
import { Module } from '../../nn/module.js';
import { linear, type LinearOptions } from '../../ops/linear.js';
import { copyToParallelRegion, reduceFromParallelRegion } from '../../parallel/mappings.js';
import type { ProcessGroup } from '../../parallel/process-group.js';
import { splitParameter } from '../../parallel/split-parameters.js';
import { DEVIATION } from './modulation.js';

/** A linear layer of which each rank has some outputs, or some inputs (Shoeybi et al. 2019). */
export class SplitLinear extends Module {
  readonly weight: tf.Variable;
  readonly bias: tf.Variable;

  /** @param shape - `[outputs, inputs]` of the whole */
  constructor(
    shape: number[],
    private readonly split: 'outputs' | 'inputs',
    private readonly group: ProcessGroup,
  ) {
    super();
    const [weight, bias] = [scaledNormal(shape, DEVIATION), tf.zeros([shape[0]])];
    const byOutputs = split === 'outputs';
    this.weight = this.addParameter('weight', splitParameter(group, weight, byOutputs ? 0 : 1));
    this.bias = this.addParameter('bias', byOutputs ? splitParameter(group, bias, 0) : bias);
  }

  /** `[..., inputs]` to `[..., outputs]`. The split side is this rank's part. */
  forward(x: tf.Tensor, { activation, residual }: Omit<LinearOptions, 'gathered'> = {}): tf.Tensor {
    const { weight, bias, group } = this;
    return tf.tidy(() => {
      if (this.split === 'outputs')
        return linear(copyToParallelRegion(x, group), weight, bias, { activation, residual });
      const y = tf.add(
        reduceFromParallelRegion(linear(x, weight, undefined, { activation }), group),
        bias,
      );
      return residual ? tf.add(y, residual) : y;
    });
  }
}
