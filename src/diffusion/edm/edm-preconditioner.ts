import * as tf from '@tensorflow/tfjs-core';
import { either, listOf, positive, resolveOptions, rule } from '../../core/options.js';
import { Module } from '../../nn/module.js';
import { checkShape, joinChannels } from '../../ops/shape.js';
import { edmCoefficients, precondition, type Sigma, sigmaColumn } from '../preconditioning.js';
import type { Conditioning, Denoiser } from './denoiser.js';

/** An image `[batch, channels, height, width]`, or tensors by name. */
export type Condition = tf.Tensor | Partial<Record<string, tf.Tensor>>;

/**
 * A module that maps x and its noise labels `[batch]` to x's shape, given some third argument.
 *
 * @inline
 */
export type NoiseModel<Third> = Module & {
  /** The network's output. */
  forward(x: tf.Tensor, noiseLabels: tf.Tensor, third?: Third): tf.Tensor;
};

const modelRule = <Third>() =>
  rule<NoiseModel<Third>>(
    'a Module with forward',
    (value) => value instanceof Module && 'forward' in value,
  );

/** Options of {@link ConcatConditionWrapper}. */
export interface ConcatConditionWrapperOptions {
  /**
   * A U-Net, or any module whose third argument is a vector `[batch, width]`. The wrapper owns it.
   */
  model: NoiseModel<tf.Tensor>;
  /** The name of the image in a condition. Default: `cond_concat`. */
  imageCondKey?: string;
  /** The name of the vector. Default: `cond_vec`. */
  vectorCondKey?: string;
}

/**
 * Lets a U-Net take a condition: an image joins its input, and a vector becomes its class labels.
 */
export class ConcatConditionWrapper extends Module<Required<ConcatConditionWrapperOptions>> {
  constructor(options: ConcatConditionWrapperOptions) {
    const text = rule<string>('a string', (value) => typeof value === 'string');
    super(
      resolveOptions('ConcatConditionWrapper', options, {
        model: modelRule(),
        imageCondKey: [text, 'cond_concat'],
        vectorCondKey: [text, 'cond_vec'],
      }),
    );
    this.addModule('model', this.options.model);
  }

  /** The model's output for x `[batch, channels, height, width]` and noise labels `t` `[batch]`. */
  forward(x: tf.Tensor, t: tf.Tensor, condition: Condition = {}): tf.Tensor {
    const { model, imageCondKey, vectorCondKey } = this.options;
    const named = condition instanceof tf.Tensor ? { [imageCondKey]: condition } : condition;
    return tf.tidy(() => {
      const input = joinChannels('ConcatConditionWrapper', x, 'condition', named[imageCondKey]);
      return model.forward(input, t, named[vectorCondKey]);
    });
  }
}

/** Options of {@link EDMPreconditioner}. */
export interface EDMPreconditionerOptions {
  /** Its third argument is the condition. The preconditioner owns it. */
  model: NoiseModel<never>;
  /** The data's standard deviation: one, or one for each channel. Default: 0.5. */
  sigmaData?: number | readonly number[];
}

/** EDM preconditioning (Karras et al. 2022) around any module. */
export class EDMPreconditioner
  extends Module<Required<EDMPreconditionerOptions>>
  implements Denoiser
{
  private readonly sigmaData: tf.Variable;

  constructor(options: EDMPreconditionerOptions) {
    super(
      resolveOptions('EDMPreconditioner', options, {
        model: modelRule(),
        sigmaData: [either(positive(), listOf(positive())), 0.5],
      }),
    );
    const values = [this.options.sigmaData].flat();
    this.sigmaData = this.addBuffer(
      'sigma_data',
      tf.tensor(values, values.length > 1 ? [values.length] : []),
    );
    this.addModule('model', this.options.model);
  }

  /**
   * Estimates the clean image.
   *
   * @param x - `[batch, channels, height, width]`, which is also the result's shape
   * @param t - the noise level: a number, or one value for each sample
   */
  forward(x: tf.Tensor, t: Sigma, condition?: Condition): tf.Tensor {
    const { size } = this.sigmaData;
    checkShape('EDMPreconditioner', 'x', x, [
      'batch',
      size > 1 ? size : 'channels',
      'height',
      'width',
    ]);
    const model = this.options.model as NoiseModel<Condition>;
    return tf.tidy(() => {
      const sigma = tf.broadcastTo(sigmaColumn('EDMPreconditioner', t, x.shape[0]), [
        x.shape[0],
        1,
        1,
        1,
      ]);
      const c = edmCoefficients(sigma, tf.reshape(this.sigmaData, [1, size, 1, 1]));
      return precondition(x, c, (scaled, noiseLabels) =>
        model.forward(scaled, noiseLabels, condition),
      );
    });
  }

  /**
   * `forward` for losses and samplers. Class labels reach a {@link ConcatConditionWrapper} as its
   * vector.
   */
  denoise(x: tf.Tensor, sigma: Sigma, { condition, classLabels }: Conditioning = {}): tf.Tensor {
    const { model } = this.options;
    if (!(model instanceof ConcatConditionWrapper))
      return this.forward(x, sigma, condition ?? classLabels);
    const { imageCondKey, vectorCondKey } = model.options;
    return this.forward(x, sigma, { [imageCondKey]: condition, [vectorCondKey]: classLabels });
  }
}
