import * as tf from '@tensorflow/tfjs-core';
import { summedTogether } from './buckets.js';
import { type GroupLike, groupOf, type ProcessGroup } from './process-group.js';

/**
 * Whatever has parameters, as a `Module` does.
 *
 * @inline
 */
type HasParameters = {
  /** The variables whose gradients are summed. */
  parameters(): tf.Variable[];
};

const sharedOver = /* @__PURE__ */ new WeakMap<tf.Tensor, ProcessGroup>();
const hooked = /* @__PURE__ */ new WeakSet<object>();

/** TensorFlow.js has no gradient hooks, so the engine's one backward pass is wrapped. */
function hookGradients(): void {
  const engine = tf.engine();
  if (hooked.has(engine)) return;
  hooked.add(engine);
  const plain = engine.gradients.bind(engine);
  let depth = 0;
  engine.gradients = (f, xs, ...rest) => {
    depth++;
    let result;
    try {
      result = plain(f, xs, ...rest);
    } finally {
      depth--;
    }
    // A pass within another hands its gradients on to that one.
    if (depth > 0) return result;
    const { grads } = result;
    for (const group of new Set(xs.map((x) => sharedOver.get(x)))) {
      if (!group) continue;
      const places = [...xs.keys()].filter((i) => sharedOver.get(xs[i]) === group);
      const sums = summedTogether(
        group,
        places.map((i) => grads[i] ?? undefined),
        places.map((i) => xs[i].shape),
      );
      places.forEach((i, k) => (grads[i] = sums[k] ?? grads[i]));
    }
    return result;
  };
}

/** Says that every rank of `group` uses the module on its own part of the data, so that its gradients are summed over them. */
export function markModuleAsShared<M extends HasParameters>(module: M, group?: GroupLike): M {
  for (const parameter of module.parameters()) sharedOver.set(parameter, groupOf(group));
  hookGradients();
  return module;
}

/** Undoes {@link markModuleAsShared}. */
export function unmarkModuleAsShared<M extends HasParameters>(module: M): M {
  for (const parameter of module.parameters()) sharedOver.delete(parameter);
  return module;
}

/** The group that a parameter was marked as shared over, if it was. */
export const sharingOf = (parameter: tf.Tensor) => sharedOver.get(parameter);
