import * as tf from '@tensorflow/tfjs-core';
import { ShapeError, show } from '../core/errors.js';
import { flag, integer, resolveOptions } from '../core/options.js';
import { linear } from '../ops/linear.js';
import { initialWeights, type WeightInit, weightInitRules } from './initial-weights.js';
import { Module } from './module.js';

/** Options of {@link Linear}. */
export interface LinearOptions extends WeightInit {
  inFeatures: number;
  outFeatures: number;
  /** Default: `true`. */
  bias?: boolean;
}

/** Throws unless `x` is `[..., inFeatures]`. */
export function checkFeatures(owner: string, x: tf.Tensor, inFeatures: number): void {
  if (x instanceof tf.Tensor && x.shape.at(-1) === inFeatures) return;
  const came = x instanceof tf.Tensor ? `has shape ${show(x.shape)}` : `is ${show(x)}`;
  throw new ShapeError(`${owner}: x ${came}, but its last axis must be inFeatures, ${inFeatures}.`);
}

/** A fully connected layer: `x weightᵀ + bias`. */
export class Linear extends Module<Required<LinearOptions>> {
  /** `[outFeatures, inFeatures]` */
  readonly weight: tf.Variable;
  /** `[outFeatures]` */
  readonly bias?: tf.Variable;

  constructor(options: LinearOptions) {
    super(
      resolveOptions('Linear', options, {
        inFeatures: integer(),
        outFeatures: integer(),
        bias: [flag(), true],
        ...weightInitRules(),
      }),
    );
    const draw = initialWeights([options.outFeatures, options.inFeatures], this.options);
    this.weight = this.addParameter('weight', draw.weight());
    if (this.options.bias) this.bias = this.addParameter('bias', draw.bias());
  }

  /** `[..., inFeatures]` to `[..., outFeatures]`. */
  forward(x: tf.Tensor): tf.Tensor {
    checkFeatures('Linear', x, this.options.inFeatures);
    return linear(x, this.weight, this.bias);
  }
}

/**
 * A layer that starts as `torch.nn.Linear` does: weight and bias uniform within 1 / √inFeatures.
 */
export function torchLinear(inFeatures: number, outFeatures: number, bias = true): Linear {
  const gain = 1 / Math.sqrt(3);
  const init = { initMode: 'kaiming_uniform', initWeight: gain, initBias: gain } as const;
  return new Linear({ inFeatures, outFeatures, bias, ...init });
}
