// The state of training as plain data, and back. Nothing here touches a file.
import * as tf from '@tensorflow/tfjs-core';
import { z } from 'zod';
import { describe } from '../checkpoint/blueprint.js';
import { toTensor } from '../checkpoint/tensors.js';
import {
  handIn,
  loadWholeWeights,
  readWhole,
  toPart,
  wholeWeights,
} from '../checkpoint/whole-arrays.js';
import { ShapeError } from '../core/errors.js';
import type { ModelFile } from '../formats/model-file.js';
import type { NumericArray } from '../formats/numeric-array.js';
import { checkVersion } from '../formats/version.js';
import type { Module } from '../nn/module.js';
import type { Rng } from '../ops/rng.js';
import { groupOf } from '../parallel/process-group.js';
import type { Adam } from './adam.js';
import type { CosineAnnealingLR } from './cosine-annealing.js';
import type { Ema } from './ema.js';
import {
  checkFits,
  optimizerState,
  planOptimizer,
  planScheduler,
  schedulerState,
} from './optimizer-state.js';
import { parseEntry, savedArray, withObjects } from './saved-entries.js';

const VERSION = 1;
/** Our own entries sit under this key, beside the ones that PhysicsNeMo reads. */
const OURS = 'physics_nemo_ts';

/** The objects whose state a checkpoint holds. Each may be left out. */
export interface CheckpointParts {
  /** Their files are named by class, and by order where a class occurs twice. */
  models?: readonly Module[];
  optimizer?: Adam;
  scheduler?: CosineAnnealingLR;
  ema?: Ema;
  /** The generator that the loop draws from. */
  rng?: Rng;
}

/** A checkpoint in memory. */
export interface Snapshot {
  models: ModelFile[];
  /** What `checkpoint.<rank>.<epoch>.pt` holds. */
  state: unknown;
}

/** What a checkpoint holds besides the state of objects. */
export interface Notes {
  epoch?: number;
  metadata?: Record<string, unknown>;
  /** Entries that PhysicsNeMo does not know. */
  ours: Record<string, unknown>;
}

/** Reads the state of `parts` from the device. All ranks call it, and only rank 0's has the arrays. */
export async function takeSnapshot(parts: CheckpointParts, notes: Notes): Promise<Snapshot> {
  const { optimizer, scheduler, ema, rng } = parts;
  ema?.checkNotSwapped('saveCheckpoint');
  const read = groupOf().rank === 0 ? readWhole : handIn;
  const models: ModelFile[] = [];
  for (const model of parts.models ?? []) {
    models.push({ ...describe(model), weights: await wholeWeights(model, read) });
  }
  const state = {
    ...(optimizer && { optimizer_state_dict: await optimizerState(optimizer, scheduler, read) }),
    ...(scheduler && { scheduler_state_dict: schedulerState(scheduler) }),
    ...(notes.epoch !== undefined && { epoch: notes.epoch }),
    metadata: notes.metadata ?? {},
    [OURS]: {
      version: VERSION,
      ...notes.ours,
      ...(ema && {
        ema: await Promise.all(ema.averages.map((x, i) => read(x, ema.parameters[i]))),
        ema_steps: ema.steps,
      }),
      ...(rng && { rng: rng.state }),
    },
  };
  return { models, state };
}

function planEma(ema: Ema, averages: NumericArray[], steps: number) {
  if (averages.length !== ema.parameters.length) {
    throw new ShapeError(
      `The saved average has ${averages.length} parameters, but this one has ${ema.parameters.length}.`,
    );
  }
  averages.forEach((x, i) => checkFits(`The saved average ${i}`, x, ema.parameters[i]));
  return () =>
    ema.restart(
      averages.map((x, i) => toPart(x, ema.parameters[i])),
      steps,
    );
}

/** Loads all the models or, if one does not fit, none. */
function loadWeights(models: readonly Module[], files: ModelFile[]): void {
  tf.tidy(() => {
    const variables = models.flatMap((model) => [...model.stateDict().values()] as tf.Variable[]);
    const before = variables.map((variable) => tf.clone(variable));
    try {
      models.forEach((model, i) => loadWholeWeights(model, files[i].weights));
    } catch (error) {
      variables.forEach((variable, i) => variable.assign(before[i]));
      throw error;
    }
  });
}

const asNumbers = (array: NumericArray) => tf.tidy(() => toTensor(array).arraySync());

/**
 * Checks a snapshot against `parts`. Nothing changes until `apply`, which changes all or nothing.
 * `missing` names the parts that start afresh, since PhysicsNeMo does not save them.
 */
export function planRestore(parts: CheckpointParts, snapshot: Snapshot) {
  const { models = [], optimizer, scheduler, ema, rng } = parts;
  const dict = z.record(z.string(), z.unknown());
  const schema = z.looseObject({
    // PhysicsNeMo leaves out an epoch of 0, and empty metadata.
    epoch: z.int().min(0).default(0),
    metadata: dict.default({}),
    [OURS]: dict.default({ version: VERSION }),
  });
  const root = parseEntry(schema, withObjects(snapshot.state), 'a training checkpoint');
  const { epoch, [OURS]: ours } = root;
  checkVersion(ours.version, VERSION);
  const extras = z.object({
    ema: z.array(savedArray).nullish(),
    ema_steps: z.int().min(0).default(epoch),
    rng: z.tuple([z.int(), z.int(), z.int().min(0)]).optional(),
  });
  const saved = parseEntry(extras, ours, 'a training checkpoint');
  const ofModels = [...new Set(models.flatMap((model) => model.parameters()))];
  const changes = [
    scheduler && planScheduler(scheduler, root.scheduler_state_dict),
    optimizer && planOptimizer(optimizer, root.optimizer_state_dict, ofModels),
    ema && (saved.ema ? planEma(ema, saved.ema, saved.ema_steps) : () => ema.restart()),
  ];
  return {
    epoch,
    metadata: withObjects(root.metadata, asNumbers) as Record<string, unknown>,
    ours,
    missing: (['ema', 'rng'] as const).filter((name) => parts[name] && !saved[name]),
    apply(this: void): void {
      loadWeights(models, snapshot.models);
      for (const change of changes) change?.();
      if (rng && saved.rng) rng.state = saved.rng;
    },
  };
}

/** A snapshot that has been checked. */
export type RestorePlan = ReturnType<typeof planRestore>;
