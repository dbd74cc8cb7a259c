import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import { loadModelWeights, saveModel } from '../../checkpoint/model-files.js';
import { FormatError, namingFile } from '../../core/errors.js';
import { readBytes, writeAtomically } from '../../core/files.js';
import type { Grid } from '../../data/grid.js';
import { NumericArray } from '../../formats/numeric-array.js';
import { parsePythonJson, stringifyPythonJson } from '../../formats/python-json.js';
import { readSafetensors, writeSafetensors } from '../../formats/safetensors.js';
import { checkVersion } from '../../formats/version.js';
import type { TrainingRecord } from '../../train/training-options.js';
import type { RunFolder } from '../run-folder.js';
import { Downscaler } from './downscaler.js';
import { Features } from './features.js';
import type { Domain } from './domain.js';
import type { Settings } from './settings.js';
import type { Statistics } from './statistics.js';

const VERSION = 1;

/** What training did, by the name of each of its stages. */
export type TrainingRecords = Record<string, TrainingRecord>;

/** All that a trained run needs besides its networks. */
export interface RunDescription {
  domain: Domain;
  statistics: Statistics;
  spreadFactors?: number[];
  records: TrainingRecords;
}

const number = z.custom<number>((value) => typeof value === 'number');
const channels = z.array(
  z.object({ name: z.string(), units: z.string().optional(), longName: z.string().optional() }),
);
const grid = z.object({ height: z.int(), width: z.int(), geographic: z.boolean() });
const transform = z.object({
  nonNegative: z.boolean(),
  logScale: number.optional(),
  ceiling: number.optional(),
});
const losses = z.array(z.tuple([number, number]));

/** The file's JSON part. Its planes are arrays beside that. */
const manifest = z.object({
  domain: z.object({
    inputs: channels,
    outputs: channels,
    coarse: grid,
    fine: grid,
    factor: z.int().optional(),
  }),
  statistics: z.object({
    inputs: z.array(
      z.object({ transform, mean: number, deviation: number, detailDeviation: number }),
    ),
    outputs: z.array(z.object({ transform, offset: number, scale: number })),
    timeInputs: z.object({ timeOfDay: z.boolean(), zenith: z.boolean() }),
  }),
  spreadFactors: z.array(number).optional(),
  records: z.record(
    z.string(),
    z.object({
      steps: number,
      skippedSteps: number,
      seconds: number,
      trainingLoss: losses,
      validationLoss: losses,
    }),
  ),
});

const descriptionFile = (folder: RunFolder) => join(folder.checkpoints, 'run.safetensors');
const networkFile = (folder: RunFolder, name: string) => join(folder.checkpoints, `${name}.mdlus`);

/** Whether training has finished in this folder. */
export const isTrained = (folder: RunFolder) => existsSync(descriptionFile(folder));

function encode(run: RunDescription): Uint8Array {
  const { coarse, fine } = run.domain;
  const arrays = new Map<string, NumericArray>();
  const add = (name: string, { height, width }: Grid, plane: Float32Array) =>
    arrays.set(name, new NumericArray([height, width], plane));
  for (const [name, grid] of Object.entries({ coarse, fine })) {
    add(`${name}.lat`, grid, grid.lat);
    add(`${name}.lon`, grid, grid.lon);
  }
  run.statistics.outputs.forEach(({ meanMap, spreadMap, weights }, c) => {
    arrays.set(
      `weights.${c}`,
      new NumericArray([fine.height, fine.width, weights.length / meanMap.length], weights),
    );
    add(`mean.${c}`, fine, meanMap);
    add(`spread.${c}`, fine, spreadMap);
  });
  run.statistics.statics.forEach((plane, i) => add(`static.${i}`, fine, plane));
  const metadata = { version: String(VERSION), run: stringifyPythonJson(manifest.parse(run)) };
  return writeSafetensors({ arrays, metadata });
}

function decode(bytes: Uint8Array): RunDescription {
  const { arrays, metadata } = readSafetensors(bytes);
  checkVersion(Number(metadata.version), VERSION);
  const parsed = manifest.safeParse(parsePythonJson(metadata.run ?? '', 'description'));
  if (!parsed.success) throw new FormatError('it does not describe a downscaling run');
  const { domain, statistics } = parsed.data;
  const plane = (name: string, { height, width }: z.output<typeof grid>) => {
    const { values, shape } = arrays.get(name) ?? {};
    if (values instanceof Float32Array && shape?.[0] === height && shape[1] === width)
      return values;
    throw new FormatError(`its array ${name} is missing or damaged`);
  };
  const [coarse, fine] = (['coarse', 'fine'] as const).map((name) => ({
    ...domain[name],
    lat: plane(`${name}.lat`, domain[name]),
    lon: plane(`${name}.lon`, domain[name]),
  }));
  const outputs = statistics.outputs.map((output, c) => ({
    ...output,
    weights: plane(`weights.${c}`, fine),
    meanMap: plane(`mean.${c}`, fine),
    spreadMap: plane(`spread.${c}`, fine),
  }));
  const count = [...arrays.keys()].filter((name) => name.startsWith('static.')).length;
  const statics = Array.from({ length: count }, (_, i) => plane(`static.${i}`, fine));
  return {
    ...parsed.data,
    domain: { ...domain, coarse, fine },
    statistics: { ...statistics, outputs, statics },
  };
}

/** Saves the finished networks, and last their description, which marks the run as trained. */
export async function saveTrainedRun(
  folder: RunFolder,
  { method, features, spreadFactors }: Downscaler,
  records: TrainingRecords,
): Promise<void> {
  for (const [name, network] of Object.entries(method.networks)) {
    await saveModel(network, networkFile(folder, name));
  }
  const { domain, statistics } = features;
  await writeAtomically(
    descriptionFile(folder),
    encode({ domain, statistics, spreadFactors, records }),
  );
}

/** Reads the description of a trained run. */
export async function readDescription(folder: RunFolder): Promise<RunDescription> {
  const file = folder.madeBy('train', descriptionFile(folder));
  const bytes = await readBytes(file);
  return namingFile(file, () => decode(bytes));
}

/** Loads a trained run. The caller disposes it. */
export async function loadDownscaler(folder: RunFolder, settings: Settings): Promise<Downscaler> {
  const { domain, statistics, spreadFactors } = await readDescription(folder);
  const downscaler = new Downscaler(settings, new Features(domain, statistics, settings));
  downscaler.spreadFactors = spreadFactors;
  try {
    for (const [name, network] of Object.entries(downscaler.method.networks)) {
      await loadModelWeights(network.eval(), networkFile(folder, name));
    }
  } catch (error) {
    downscaler.dispose();
    throw error;
  }
  return downscaler;
}
