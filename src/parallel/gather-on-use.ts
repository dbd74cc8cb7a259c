// Gathers a fully sharded weight for the one kernel that uses it. Where the tape would save that weight, or
// a tensor made of weights alone such as its transpose, it notes how to make it again instead. Activations
// are never recomputed, so random draws and running statistics happen once. TensorFlow.js has no hooks for
// any of this, so three methods of its engine are wrapped.
import * as tf from '@tensorflow/tfjs-core';
import { ArgumentError } from '../core/errors.js';
import { type Share, shares } from '../ops/shares.js';

type Tape = NonNullable<ReturnType<typeof tf.engine>['state']['activeTape']>;
type Inputs = Record<string, tf.Tensor>;

/** A call of a kernel, or without a name, of a `tf.customGrad`. */
interface Call {
  kernelName?: string;
  inputs: Inputs;
  attrs?: tf.NamedAttrMap;
}

/** The engine's private methods. */
interface Internals {
  runKernelFunc(call: Call): tf.Tensor | tf.Tensor[];
  /** Makes the copy that the tape saves. */
  clone(x: tf.Tensor): tf.Tensor;
  nextTensorId(): number;
}

/** Makes a tensor again. `get` gives those that it is made of. */
type Recipe = (get: (recipe: Recipe) => tf.Tensor) => tf.Tensor;

/** Kernels whose gradients use only the shapes of what they save. */
const SHAPES_ONLY = ['Add', 'Concat', 'ExpandDims', 'Reshape', 'Slice', 'Sub'];

const hooked = /* @__PURE__ */ new WeakSet<object>();
/** By tape, since the weights may have changed by the next. */
const passes = /* @__PURE__ */ new WeakMap<Tape, Pass>();

/** Concat's inputs are an array, and must stay one. */
const mapInputs = <T>(inputs: Record<string, T>, f: (x: T) => tf.Tensor) =>
  (Array.isArray(inputs)
    ? inputs.map(f)
    : Object.fromEntries(Object.entries(inputs).map(([name, x]) => [name, f(x)]))) as Inputs;

function remade(recipe: Recipe): tf.Tensor {
  const made = new Map<Recipe, tf.Tensor>();
  const get = (wanted: Recipe): tf.Tensor => {
    if (!made.has(wanted)) made.set(wanted, wanted(get));
    return made.get(wanted) as tf.Tensor;
  };
  return tf.tidy(() => get(recipe));
}

/** What one forward and backward pass knows of the tensors that are made of weights. */
class Pass {
  readonly recipes = new WeakMap<tf.Tensor, Recipe>();

  constructor(private readonly tape: Tape) {}

  static current(): Pass {
    const tape = tf.engine().state.activeTape;
    if (!passes.has(tape)) passes.set(tape, new Pass(tape));
    return passes.get(tape) as Pass;
  }

  /** Notes the weight that was just gathered. */
  noteGathered(whole: tf.Tensor, share: Share): void {
    this.recipes.set(whole, share.whole);
    this.adapt(this.tape[this.tape.length - 1]);
  }

  /** Notes the call that just ran. */
  noteCall({ kernelName, inputs, attrs }: Call): void {
    const node = this.tape[this.tape.length - 1];
    const [given, known] = [Object.values(inputs), (x: tf.Tensor) => this.recipes.has(x)];
    if (!given.some(known) && !node.saved?.some(known)) return;
    this.adapt(node);
    if (!kernelName || !given.every((x) => known(x) || x?.rank === 0)) return;
    const parts = new Map(given.map((x) => [x, this.recipes.get(x) ?? this.held(x)]));
    node.outputs.forEach((output, i) => {
      // A scalar, such as a penalty on all weights, is cheaper to keep.
      if (output.rank === 0 || known(output)) return;
      this.recipes.set(output, (get) => {
        const again = mapInputs(inputs, (x) => get(parts.get(x) as Recipe));
        return [tf.engine().runKernel(kernelName, again, attrs)].flat()[i];
      });
    });
  }

  /** Keeps a scalar for as long as the tape keeps what it saves. */
  private held(scalar: tf.Tensor): Recipe {
    const copy = tf.keep(tf.clone(scalar));
    this.tape.push({ id: -1, kernelName: 'Held', inputs: {}, outputs: [], saved: [copy] });
    return () => copy;
  }

  /** Has a node's gradient make what was not saved. The backward pass frees that with the rest. */
  private adapt(node: Tape[number]): void {
    const { gradient, saved = [] } = node;
    if (!gradient || SHAPES_ONLY.includes(node.kernelName)) return;
    const lacking = saved.map((x) => this.recipes.get(x));
    node.gradient = (dys) => {
      lacking.forEach((recipe, i) => recipe && (saved[i] = remade(recipe)));
      return gradient(dys);
    };
  }
}

/** Lets every kernel take stand-ins, from now on. */
export function gatherOnUse(): void {
  const engine = tf.engine();
  if (hooked.has(engine)) return;
  hooked.add(engine);
  const internals = engine as unknown as Internals;
  const [run, clone] = [internals.runKernelFunc.bind(engine), internals.clone.bind(engine)];

  const gradients = engine.gradients.bind(engine);
  engine.gradients = (f, xs, ...rest) => {
    if (!xs.some((x) => shares.has(x))) return gradients(f, xs, ...rest);
    throw new ArgumentError(
      'A fully sharded weight has no gradient of its own. Use parameters(), called after fullyShard.',
    );
  };

  internals.clone = (x) => {
    const { recipes } = Pass.current();
    const recipe = shares.get(x)?.whole ?? recipes.get(x);
    if (!recipe) return clone(x);
    const empty = new tf.Tensor(x.shape, x.dtype, {}, internals.nextTensorId());
    recipes.set(empty, recipe);
    return empty;
  };

  internals.runKernelFunc = (given) => {
    const pass = engine.isTapeOn() ? Pass.current() : undefined;
    const gathered: tf.Tensor[] = [];
    const real = (x: tf.Tensor) => {
      const share = shares.get(x);
      if (!share) return x;
      const whole = share.whole();
      gathered.push(whole);
      pass?.noteGathered(whole, share);
      return whole;
    };
    const needsWeights = Object.values(given.inputs).some((x) => shares.has(x));
    const call = needsWeights ? { ...given, inputs: mapInputs(given.inputs, real) } : given;
    const result = run(call);
    pass?.noteCall(call);
    for (const whole of gathered) if (![result].flat().includes(whole)) whole.dispose();
    return result;
  };
}
