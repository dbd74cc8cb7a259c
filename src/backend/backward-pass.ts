// TensorFlow.js holds every activation and every gradient until a backward pass ends. This pass frees
// each as soon as it is spent, so later gradients reuse memory that is still in the cache.
import * as tf from '@tensorflow/tfjs-core';

type Engine = ReturnType<typeof tf.engine>;
type Tape = Engine['state']['activeTape'];
type Node = Tape[number];

/** The ids of `xs` and of all that was computed from them. */
function dependents(tape: Tape, xs: readonly tf.Tensor[]): Set<number> {
  const ids = new Set(xs.map(({ id }) => id));
  for (const { inputs, outputs } of tape) {
    if (Object.values(inputs).some((x) => ids.has(x?.id)))
      for (const { id } of outputs) ids.add(id);
  }
  return ids;
}

/** Adds a node's share to the gradients of its `wanted` inputs, in one scope. Returns those. */
function propagate(
  node: Node,
  dys: tf.Tensor[],
  sums: Map<number, tf.Tensor>,
  wanted: Set<number>,
): tf.Tensor[] {
  const { kernelName, inputs } = node;
  if (!node.gradient) throw new Error(`Cannot compute gradient: ${kernelName} has none.`);
  const gradients = node.gradient(dys);
  const [scope, taken] = [tf.engine().state.activeScope.id, new Array<tf.Tensor>()];
  for (const [name, x] of Object.entries(inputs)) {
    if (!wanted.has(x?.id)) continue;
    const dx = name in gradients ? gradients[name]() : undefined;
    if (dx?.dtype !== 'float32' || !tf.util.arraysEqual(dx.shape, x.shape)) {
      const came = dx ? `${dx.dtype} [${dx.shape.join(', ')}]` : 'no gradient';
      throw new Error(
        `Cannot compute gradient: ${kernelName} gives ${came} for its input ${name}, which ` +
          `needs float32 [${x.shape.join(', ')}].`,
      );
    }
    const earlier = sums.get(x.id);
    // A rule may hand back its dy, a constant, or one tensor twice. Those are not ours to free.
    const isOurs = dx.scopeId === scope && !dx.kept && !taken.includes(dx);
    const sum = earlier ? tf.add(earlier, dx) : isOurs ? dx : tf.clone(dx);
    if (earlier && earlier.scopeId !== scope) earlier.dispose();
    sums.set(x.id, sum);
    taken.push(sum);
  }
  const current = new Set(Object.values(inputs).map((x) => sums.get(x?.id)));
  return taken.filter((sum) => current.has(sum));
}

function backward(tape: Tape, y: tf.Tensor, xs: tf.Tensor[], dy?: tf.Tensor, mayLack = false) {
  const wanted = dependents(tape, xs);
  if (!mayLack && !wanted.has(y.id)) {
    throw new Error(
      'Cannot compute gradient: f leads from none of the given tensors to its result.',
    );
  }
  const sums = new Map([[y.id, dy ? tf.clone(dy) : tf.ones(y.shape)]]);
  for (const node of tape.toReversed()) {
    if (node.outputs.some(({ id }) => sums.has(id) && wanted.has(id))) {
      const dys = node.outputs.map(({ id }) => sums.get(id) as tf.Tensor);
      tf.tidy(() => propagate(node, dys, sums, wanted));
      for (const spent of dys) spent?.dispose();
    }
    for (const tensor of node.saved ?? []) tensor.dispose();
  }
  return xs.map(({ id }) => sums.get(id) as tf.Tensor);
}

/** Takes over the engine's first derivatives. A pass that is itself on a tape must keep everything. */
export function freeGradientsEarly(engine: Engine): void {
  const stock = engine.gradients.bind(engine);
  engine.gradients = (f, xs, dy, mayLack) => {
    const { state } = engine;
    const isValid = xs.length > 0 && (dy?.dtype ?? 'float32') === 'float32';
    if (state.gradientDepth > 0 || !isValid) return stock(f, xs, dy, mayLack);
    const [outer, tape] = [state.activeTape, new Array<Node>()];
    try {
      [state.activeTape, state.gradientDepth] = [tape, 1];
      const value = tf.tidy('forward', f);
      state.gradientDepth = 0;
      tf.util.assert(
        value instanceof tf.Tensor,
        () => 'Cannot compute gradient: f gave no tensor.',
      );
      return { value, grads: tf.tidy('backward', () => backward(tape, value, xs, dy, mayLack)) };
    } finally {
      [state.activeTape, state.gradientDepth] = [outer, 0];
      // After an error too.
      for (const { saved = [] } of tape) for (const tensor of saved) tensor.dispose();
    }
  };
}
