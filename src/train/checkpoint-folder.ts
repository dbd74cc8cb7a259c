import { readdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { identify } from '../checkpoint/blueprint.js';
import { loadModelWeights, saveModel } from '../checkpoint/model-files.js';
import { namingFile } from '../core/errors.js';
import { fileError, readBytes, writeAtomically } from '../core/files.js';
import { integer, nonNegative, resolveOptions } from '../core/options.js';
import type { Module } from '../nn/module.js';
import type { CheckpointStore } from './training-options.js';
import { decodeTrainingState, encodeTrainingState } from './training-state-file.js';

/** Options of {@link checkpointFolder}. */
export interface CheckpointFolderOptions {
  /** The time between checkpoints. Default: 60. */
  everySeconds?: number;
  /** How many of the newest are kept. Default: 2. */
  keep?: number;
}

/** As PhysicsNeMo names them: by class, with a number where a class occurs twice. */
function modelNames(models: readonly Module[]): string[] {
  const names = models.map((model) => identify(model).name);
  return names.map((name, i) => {
    const earlier = names.slice(0, i).filter((other) => other === name).length;
    return names.indexOf(name) === names.lastIndexOf(name) ? name : `${name}${earlier}`;
  });
}

/** The steps of the whole checkpoints in `folder`, newest first. */
async function savedSteps(folder: string): Promise<number[]> {
  const files = await readdir(folder).catch((error: NodeJS.ErrnoException) => {
    if (error.code === 'ENOENT') return [];
    throw fileError('read', folder, error);
  });
  const steps = files.flatMap((file) => /^checkpoint\.0\.(\d+)\.pt$/.exec(file)?.[1] ?? []);
  return steps.map(Number).sort((a, b) => b - a);
}

/**
 * Keeps the checkpoints of `train` in a folder, in PhysicsNeMo's layout:
 * `<Class>.0.<step>.mdlus` for each model, beside `checkpoint.0.<step>.pt`.
 */
export function checkpointFolder(
  folder: string,
  options: CheckpointFolderOptions = {},
): CheckpointStore {
  const { everySeconds, keep } = resolveOptions('checkpointFolder', options, {
    everySeconds: [nonNegative(), 60],
    keep: [integer(), 2],
  });
  const stateFile = (step: number) => join(folder, `checkpoint.0.${step}.pt`);
  const modelFiles = (models: readonly Module[], step: number) =>
    modelNames(models).map((name) => join(folder, `${name}.0.${step}.mdlus`));

  return {
    everySeconds,

    async restore(state) {
      const step = (await savedSteps(folder)).at(0);
      if (step === undefined) return;
      const bytes = await readBytes(stateFile(step));
      const apply = await namingFile(stateFile(step), () => decodeTrainingState(bytes, state));
      for (const [i, file] of modelFiles(state.models, step).entries()) {
        await loadModelWeights(state.models[i], file);
      }
      apply();
    },

    async save(state) {
      const { models, record } = state;
      for (const [i, file] of modelFiles(models, record.steps).entries()) {
        await saveModel(models[i], file);
      }
      // Written last and removed first: where this file is, its checkpoint is whole.
      await writeAtomically(stateFile(record.steps), await encodeTrainingState(state));
      for (const step of (await savedSteps(folder)).slice(keep)) {
        for (const file of [stateFile(step), ...modelFiles(models, step)]) {
          await rm(file, { force: true });
        }
      }
    },
  };
}
