import * as tf from '@tensorflow/tfjs-core';
import { ArgumentError, ShapeError, show } from '../core/errors.js';
import { heldVariable } from '../ops/shares.js';
import { shardings } from '../parallel/sharding.js';

/** Tensors by PhysicsNeMo's dotted names, such as `enc.64x64_conv.weight`. */
export type StateDict = Map<string, tf.Tensor>;

/**
 * How a buffer relates to the state dict.
 *
 * - `required`: always saved, and loading needs it.
 * - `optional`: always saved, and loading can do without.
 * - `once-changed`: saved after it is assigned to, and loading can do without.
 * - `never`: derived from the options, and not saved.
 */
export type Persistence = 'required' | 'optional' | 'once-changed' | 'never';

interface Slot {
  variable: tf.Variable;
  isParameter: boolean;
  persistence: Persistence;
  initialData: object;
}

/** A table that checkpoints hold, though it follows from the options. */
interface Derived {
  shape: number[];
  make(): tf.Tensor;
}

/** PhysicsNeMo's modules save an empty tensor of this name, to remember their device. */
const DEVICE_MARKER = /(^|\.)device_buffer$/;

/**
 * The base of layers and models: a tree of named parameters, as in PyTorch. A subclass passes its
 * options to `super`, adds its parts in its constructor, and defines `forward`.
 *
 * @example
 * class Gain extends Module<{ size: number }> {
 *   readonly gain = this.addParameter('gain', tf.ones([this.options.size]));
 *   forward(x: tf.Tensor) {
 *     return tf.mul(x, this.gain);
 *   }
 * }
 */
export class Module<Options extends object = object> {
  /** Whether dropout and the like are on. A new module is in training mode. */
  training = true;
  /**
   * What the constructor was given, with defaults. `saveModel` stores it, to rebuild the module.
   */
  readonly options: Readonly<Options>;

  private readonly slots = new Map<string, Slot>();
  private readonly derived = new Map<string, Derived>();
  private readonly children = new Map<string, Module>();

  constructor(options: Options = {} as Options) {
    this.options = options;
  }

  /** The parameters, in PyTorch's order. The module owns them. */
  parameters(): tf.Variable[] {
    return [...this.namedParameters().values()];
  }

  /** The parameters by name. One that is shared appears once. */
  namedParameters(): Map<string, tf.Variable> {
    const seen = new Set<tf.Variable>();
    const named = new Map<string, tf.Variable>();
    for (const [name, { variable, isParameter }] of this.allSlots()) {
      if (isParameter && !seen.has(variable)) named.set(name, variable);
      seen.add(variable);
    }
    return named;
  }

  /**
   * The parameters and saved buffers. These are the module's own variables, not copies: of a sharded
   * parameter, this rank's part.
   */
  stateDict(): StateDict {
    for (const [, module] of this.descendants()) module.makeDerived();
    const saved = ({ variable, persistence, initialData }: Slot) =>
      persistence === 'once-changed' ? variable.dataId !== initialData : persistence !== 'never';
    const entries = this.allSlots().filter(([, slot]) => saved(slot));
    return new Map(entries.map(([name, { variable }]) => [name, variable]));
  }

  /**
   * Takes the values of `state`, whose tensors stay the caller's to dispose. A sharded parameter takes
   * the whole, or this rank's part.
   *
   * @throws ShapeError listing every missing, unexpected and misshapen key. Nothing has changed
   * then.
   */
  loadStateDict(state: ReadonlyMap<string, tf.Tensor> | Record<string, tf.Tensor>): void {
    const given = this.withCurrentNames(state);
    const slots = new Map(this.allSlots().filter(([, slot]) => slot.persistence !== 'never'));
    const problems: string[] = [];
    for (const [prefix, module] of this.descendants()) {
      for (const [name, { shape }] of module.derived) {
        const value = given.get(prefix + name);
        given.delete(prefix + name);
        if (!(value instanceof tf.Tensor) || String(value.shape) === String(shape)) continue;
        problems.push(`wrong shape: ${prefix + name} is ${show(value.shape)}, not ${show(shape)}`);
      }
    }
    for (const [name, { variable, persistence }] of slots) {
      const value = given.get(name);
      const whole = shardings.get(variable)?.shape ?? variable.shape;
      if (value === undefined) {
        if (persistence === 'required') problems.push(`missing: ${name}`);
      } else if (!(value instanceof tf.Tensor) || value.isDisposed) {
        problems.push(`not a live tensor: ${name}`);
      } else if (![whole, variable.shape].map(String).includes(String(value.shape))) {
        problems.push(`wrong shape: ${name} is ${show(value.shape)}, not ${show(whole)}`);
      }
    }
    for (const name of given.keys()) if (!slots.has(name)) problems.push(`unexpected: ${name}`);
    if (problems.length > 0) {
      const heading = `The weights do not fit this ${this.constructor.name}:`;
      throw new ShapeError([heading, ...problems].join('\n  '));
    }
    tf.tidy(() => {
      // All are read before any is assigned, since `state` may hold this module's own variables.
      const updates = [...slots].flatMap(([name, { variable }]) => {
        const value = given.get(name) as tf.Tensor | undefined;
        if (!value) return [];
        const cast = tf.cast(value, variable.dtype);
        const sharding = String(value.shape) !== String(variable.shape) && shardings.get(variable);
        return [[variable, sharding ? sharding.part(cast) : cast] as const];
      });
      for (const [variable, value] of updates) variable.assign(value);
    });
  }

  /** Puts the whole tree in training mode, or with `false` in evaluation mode. */
  train(training = true): this {
    this.training = training;
    for (const child of this.children.values()) child.train(training);
    return this;
  }

  /** Puts the whole tree in evaluation mode. */
  eval(): this {
    return this.train(false);
  }

  /** Frees the parameters and buffers of the whole tree. */
  dispose(): void {
    for (const [, { variable }] of this.allSlots()) if (!variable.isDisposed) variable.dispose();
  }

  /** Adds a parameter that starts as `initial`, which it disposes. A variable is shared instead. */
  protected addParameter(name: string, initial: tf.Tensor, trainable = true): tf.Variable {
    return this.addSlot(name, initial, trainable, { isParameter: true, persistence: 'required' });
  }

  /** Adds state that is not trained. It starts as `initial`, which it disposes. */
  protected addBuffer(
    name: string,
    initial: tf.Tensor,
    persistence: Persistence = 'required',
  ): tf.Variable {
    return this.addSlot(name, initial, false, { isParameter: false, persistence });
  }

  /** @internal Adds a table that only checkpoints need. It takes no memory until one is saved. */
  protected addDerived(name: string, shape: number[], make: () => tf.Tensor): void {
    this.derived.set(name, { shape, make });
  }

  /** Adds a part, whose keys get `name` and a dot as their prefix. */
  protected addModule<M extends Module>(name: string, module: M): M {
    this.claim(name);
    this.children.set(name, module);
    return module;
  }

  /** Key prefixes of older checkpoints, and what they are now. */
  protected renamedKeys(): Record<string, string> {
    return {};
  }

  /** @internal Every module of the tree, with the prefix of its keys. */
  descendants(prefix = ''): [prefix: string, module: Module][] {
    const below = [...this.children].flatMap(([name, child]) =>
      child.descendants(`${prefix}${name}.`),
    );
    return [[prefix, this], ...below];
  }

  private makeDerived(): void {
    for (const [name, table] of this.derived) {
      this.addBuffer(
        name,
        tf.tidy(() => tf.reshape(table.make(), table.shape)),
        'optional',
      );
    }
    this.derived.clear();
  }

  private allSlots(): [string, Slot][] {
    return this.descendants().flatMap(([prefix, module]) =>
      [...module.slots].map(([name, slot]): [string, Slot] => [
        prefix + name,
        { ...slot, variable: heldVariable(slot.variable) },
      ]),
    );
  }

  private withCurrentNames(state: Parameters<Module['loadStateDict']>[0]): Map<string, unknown> {
    const entries = Symbol.iterator in state ? [...state] : Object.entries(state);
    const given = new Map(entries.filter(([name]) => !DEVICE_MARKER.test(name)));
    for (const [prefix, module] of this.descendants()) {
      for (const [before, now] of Object.entries(module.renamedKeys())) {
        for (const [name, value] of [...given]) {
          const renamed = prefix + now + name.slice(prefix.length + before.length);
          if (!name.startsWith(prefix + before) || given.has(renamed)) continue;
          given.delete(name);
          given.set(renamed, value);
        }
      }
    }
    return given;
  }

  private claim(name: string): void {
    if (!this.slots.has(name) && !this.children.has(name)) return;
    throw new ArgumentError(`${this.constructor.name}: two parts are named ${show(name)}.`);
  }

  private addSlot(
    name: string,
    initial: tf.Tensor,
    trainable: boolean,
    kind: Pick<Slot, 'isParameter' | 'persistence'>,
  ): tf.Variable {
    this.claim(name);
    const variable =
      initial instanceof tf.Variable ? (initial as tf.Variable) : tf.variable(initial, trainable);
    this.slots.set(name, { variable, initialData: variable.dataId, ...kind });
    if (variable !== initial) initial.dispose();
    return variable;
  }
}
