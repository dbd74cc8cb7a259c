import * as tf from '@tensorflow/tfjs-core';
import { rule } from '../../core/options.js';
import { type AnyUNet, runUNet } from '../../models/unet/any-unet.js';
import { Module } from '../../nn/module.js';
import { checkImage, joinChannels } from '../../ops/shape.js';
import { type Coefficients, precondition, type Sigma, sigmaColumn } from '../preconditioning.js';
import type { Conditioning, Denoiser } from './denoiser.js';

/** The rule for a largest noise level, which may be infinite. */
export const sigmaMaxRule = () =>
  rule<number>('a number above 0', (n) => typeof n === 'number' && n > 0);

/** A U-Net under one of the preconditionings of Karras et al. 2022, table 1. */
export abstract class UNetPrecond<Options extends object>
  extends Module<Options>
  implements Denoiser
{
  private readonly model: AnyUNet;

  protected constructor(
    private readonly owner: string,
    options: Options,
    model: AnyUNet,
    /** The least noise level that it can handle. */
    readonly sigmaMin: number,
    /** The largest. */
    readonly sigmaMax: number,
  ) {
    super(options);
    this.model = this.addModule('model', model);
  }

  /**
   * Estimates the clean `x` `[batch, channels, height, width]`: `forward`, with named arguments.
   */
  denoise(x: tf.Tensor, sigma: Sigma, { condition, ...extras }: Conditioning = {}): tf.Tensor {
    const { owner, model } = this;
    const { outChannels, labelDim } = model.options;
    checkImage(owner, 'x', x, outChannels, "the network's number of output channels");
    return tf.tidy(() => {
      const c = this.coefficients(sigmaColumn(owner, sigma, x.shape[0]));
      // No labels mean the unconditional model, as after label dropout.
      const { classLabels = labelDim > 0 ? tf.zeros([x.shape[0], labelDim]) : undefined } = extras;
      return precondition(x, c, (scaled, noiseLabels) => {
        const input = joinChannels(
          owner,
          scaled,
          'the condition',
          condition && c.condition ? tf.mul(condition, c.condition) : condition,
        );
        return runUNet(model, input, noiseLabels, { ...extras, classLabels });
      });
    });
  }

  /** @internal */
  protected abstract coefficients(sigma: tf.Tensor): Coefficients;
}
