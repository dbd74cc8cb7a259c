// Layers hold their variables in fields and closures, where nothing can replace them. So a fully sharded
// variable stays, with its whole shape but no values, and stands in for the share that this rank holds.
import * as tf from '@tensorflow/tfjs-core';
import { ShapeError, show } from '../core/errors.js';
import { type Share, shares } from '../ops/shares.js';
import type { Sharding } from './sharding.js';

/** Frees the values of `original`, and sends whatever is done with it on to `share`. */
export function makeStandIn(original: tf.Variable, share: Share, sharding: Sharding): void {
  const { variable } = share;
  tf.engine().disposeVariable(original);
  shares.set(original, share);
  const dataSync = () => {
    const whole = sharding.gather(variable);
    const values = whole.dataSync().slice();
    whole.dispose();
    return values;
  };
  Object.assign(original, {
    dataId: {},
    dataSync,
    data: () => Promise.resolve(dataSync()),
    dispose: () => variable.dispose(),
    assign(whole: tf.Tensor) {
      if (String(whole.shape) !== String(original.shape))
        throw new ShapeError(`Cannot assign ${show(whole.shape)} to ${show(original.shape)}.`);
      tf.tidy(() => variable.assign(sharding.part(whole)));
    },
  });
  Object.defineProperties(original, {
    isDisposed: { get: () => variable.isDisposed },
    trainable: {
      get: () => variable.trainable,
      set: (trainable: boolean) => (variable.trainable = trainable),
    },
  });
}
