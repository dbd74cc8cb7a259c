import { DataError, FormatError, messageOf, namingFile, ShapeError } from '../core/errors.js';
import {
  callback,
  checkValue,
  integer,
  listOf,
  object,
  optional,
  resolveOptions,
  rule,
} from '../core/options.js';
import { Module } from '../nn/module.js';
import { Rng } from '../ops/rng.js';
import { groupOf } from '../parallel/process-group.js';
import { onRankZero } from '../parallel/rank-zero.js';
import { Adam } from './adam.js';
import { CheckpointFiles } from './checkpoint-files.js';
import { CosineAnnealingLR } from './cosine-annealing.js';
import { Ema } from './ema.js';
import { checkPlainData } from './saved-entries.js';
import {
  type CheckpointParts,
  type Notes,
  planRestore,
  type RestorePlan,
  takeSnapshot,
} from './snapshot.js';

/** Options of {@link saveCheckpoint}. */
export interface SaveCheckpointOptions extends CheckpointParts {
  /** Numbers the files. Default: one more than the newest, and it then loads as epoch 0. */
  epoch?: number;
  /** Plain data of your own, which PhysicsNeMo also reads. */
  metadata?: Record<string, unknown>;
  /** Where the loop is in its data: a number, or any plain data. */
  position?: unknown;
  /** How many checkpoints are kept, counting back from this one. Default: all. */
  keep?: number;
}

/** Options of {@link loadCheckpoint}. */
export interface LoadCheckpointOptions extends CheckpointParts {
  /** The one to load, which must then be whole. Default: the newest that is whole. */
  epoch?: number;
  /** Told of a damaged checkpoint, and of parts that start afresh, on rank 0. Default: `console.warn`. */
  onNotice?: (message: string) => void;
}

/** What {@link loadCheckpoint} gives. */
export interface LoadedCheckpoint<Position = number> {
  /** Whether the folder held a checkpoint. If not, nothing has changed, and `epoch` is 0. */
  found: boolean;
  epoch: number;
  /** Any tensor that PhysicsNeMo saved here comes as a number, or as nested arrays. */
  metadata: Record<string, unknown>;
  position?: Position;
}

const instance = <T>(name: string, type: abstract new (...args: never[]) => T) =>
  rule<T>(name, (value) => value instanceof type);

const sharedRules = () => ({
  models: optional(listOf(instance<Module>('a Module', Module), 0)),
  optimizer: optional(instance("this library's Adam", Adam)),
  scheduler: optional(instance('a CosineAnnealingLR', CosineAnnealingLR)),
  ema: optional(instance('an Ema', Ema)),
  rng: optional(instance('an Rng', Rng)),
  epoch: optional(integer(0)),
});

/** Throws unless `folder` is a path. */
export function checkFolder(owner: string, folder: unknown): void {
  const isPath = (value: unknown) => typeof value === 'string' && value !== '';
  checkValue(owner, 'the folder', folder, rule('a path', isPath));
}

/** {@link saveCheckpoint}, with checked options and any entries of our own. */
export async function writeCheckpoint(
  folder: string,
  parts: CheckpointParts,
  notes: Notes,
  keep?: number,
): Promise<void> {
  const snapshot = await takeSnapshot(parts, notes);
  const files = new CheckpointFiles(folder, parts.models ?? []);
  await onRankZero(async () => {
    await files.sweep();
    const [newest = -1] = (await files.list()).keys();
    const epoch = notes.epoch ?? newest + 1;
    await files.write(epoch, snapshot);
    if (keep) await files.prune(epoch, keep);
  });
}

/**
 * {@link loadCheckpoint}, with checked options.
 *
 * @param accept - makes the result. It sees the checkpoint before anything changes, and may throw.
 */
export async function readCheckpoint<T>(
  folder: string,
  options: LoadCheckpointOptions,
  accept: (plan: RestorePlan) => T,
): Promise<T | undefined> {
  const { epoch: wanted, onNotice: tell = console.warn, ...parts } = options;
  const onNotice = groupOf().rank === 0 ? tell : () => undefined;
  const files = new CheckpointFiles(folder, parts.models ?? []);
  const epochs = new Map(await onRankZero(async () => [...(await files.list())]));
  if (wanted !== undefined && !epochs.has(wanted)) {
    const held = [...epochs.keys()].reverse().join(', ') || 'none';
    throw new DataError(`${folder} has no checkpoint of epoch ${wanted}. It has: ${held}.`);
  }
  const needsState = Boolean(parts.optimizer ?? parts.scheduler ?? parts.ema ?? parts.rng);
  const damaged: { names: string[]; error: Error }[] = [];
  for (const [epoch, names] of epochs) {
    if (epoch !== (wanted ?? epoch)) continue;
    const snapshot = await files.read(epoch, names, needsState);
    if (snapshot instanceof Error) {
      if (wanted !== undefined) throw snapshot;
      damaged.push({ names, error: snapshot });
      continue;
    }
    const path = files.statePath(epoch);
    const [{ missing }, result] = await namingFile(path, () => {
      const plan = planRestore(parts, snapshot);
      const accepted = accept(plan);
      plan.apply();
      return [plan, accepted] as const;
    }).catch((error: unknown) => {
      if (!(error instanceof ShapeError)) throw error;
      const message = `Checkpoint ${epoch} in ${folder} is of other models. ${error.message}`;
      throw new ShapeError(message, { cause: error });
    });
    // Only now: while none is whole, every attempt must meet the same error.
    for (const { names: spoilt, error } of damaged) {
      const outcome = await onRankZero(() => files.setAside(spoilt)).then(
        () => 'Its files now end in ".damaged".',
        messageOf,
      );
      onNotice(
        `A checkpoint is damaged or incomplete, so checkpoint ${epoch} is used. ${error.message} ${outcome}`,
      );
    }
    for (const name of missing) onNotice(`${path} holds no ${name}, so that starts afresh.`);
    return result;
  }
  if (damaged.length === 0) return undefined;
  throw new FormatError(
    `No checkpoint in ${folder} is whole. ${damaged[0].error.message} ` +
      'Restore one from a copy, or delete the folder to start afresh.',
  );
}

/**
 * Saves the state of a training loop in PhysicsNeMo's layout: `<Class>.0.<epoch>.mdlus` for each
 * model, beside `checkpoint.0.<epoch>.pt`. If it fails or is killed, earlier checkpoints stay whole.
 *
 * Among several ranks, all must call it. Sharded state is gathered, and rank 0 writes the same
 * files as one process would, with its own `rng`, `metadata` and `position`. Its error is every rank's.
 *
 * @example
 * await saveCheckpoint('runs/net', { models: [net], optimizer, scheduler, epoch: 3 });
 */
export async function saveCheckpoint(
  folder: string,
  options: SaveCheckpointOptions,
): Promise<void> {
  checkFolder('saveCheckpoint', folder);
  type Options = SaveCheckpointOptions;
  const { epoch, metadata, position, keep, ...parts } = resolveOptions<Options, keyof Options>(
    'saveCheckpoint',
    options,
    {
      ...sharedRules(),
      metadata: optional(object()),
      position: optional(rule('plain data', () => true)),
      keep: optional(integer()),
    },
  );
  checkPlainData('metadata', metadata);
  checkPlainData('position', position);
  const ours = position === undefined ? {} : { position };
  await writeCheckpoint(folder, parts, { epoch, metadata, ours }, keep);
}

/**
 * Loads a checkpoint of ours or of PhysicsNeMo's into the objects given, the optimizer's constants
 * included. If the newest is damaged, it is set aside and the one before is used. When loading
 * fails, nothing has changed.
 *
 * Among several ranks, all must call it. Rank 0 reads the files, whatever number of ranks wrote
 * them, and sharded models take their parts.
 *
 * @typeParam Position - what you saved as `position`, which is not checked
 * @example
 * const { epoch } = await loadCheckpoint('runs/net', { models: [net], optimizer, scheduler });
 */
export async function loadCheckpoint<Position = number>(
  folder: string,
  options: LoadCheckpointOptions,
): Promise<LoadedCheckpoint<Position>> {
  checkFolder('loadCheckpoint', folder);
  type Options = LoadCheckpointOptions;
  const checked = resolveOptions<Options, keyof Options>('loadCheckpoint', options, {
    ...sharedRules(),
    onNotice: optional(callback()),
  });
  const loaded = await readCheckpoint(folder, checked, ({ epoch, metadata, ours }) => ({
    found: true,
    epoch,
    metadata,
    position: ours.position as Position | undefined,
  }));
  return loaded ?? { found: false, epoch: 0, metadata: {} };
}
