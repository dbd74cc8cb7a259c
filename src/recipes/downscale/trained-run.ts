import { z } from 'zod';
import { loadModelWeights, saveModel } from '../../checkpoint/model-files.js';
import { namingFile } from '../../core/errors.js';
import { readBytes, writeAtomically } from '../../core/files.js';
import type { Grid } from '../../data/grid.js';
import { NumericArray } from '../../formats/numeric-array.js';
import {
  channels,
  decodeDescription,
  encodeDescription,
  grid,
  number,
  records,
} from '../manifest.js';
import { onFirstRank } from '../ranks.js';
import type { RunFolder } from '../run-folder.js';
import type { TrainingRecords } from '../training.js';
import { Downscaler } from './downscaler.js';
import { Features } from './features.js';
import type { Domain } from './domain.js';
import type { Settings } from './settings.js';
import type { Statistics } from './statistics.js';

const VERSION = 2;

/** All that a trained run needs besides its networks. */
export interface RunDescription {
  domain: Domain;
  statistics: Statistics;
  spreadFactors?: number[];
  records: TrainingRecords;
}

const transform = z.object({
  nonNegative: z.boolean(),
  logScale: number.optional(),
  ceiling: number.optional(),
});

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
    outputs: z.array(
      z.object({
        transform,
        offset: number,
        scale: number,
        trust: number.optional(),
        errorScale: z.object({ coefficients: z.array(number) }).optional(),
      }),
    ),
    auxiliary: z.array(z.object({ mean: number, deviation: number })).default([]),
    timeInputs: z.object({ timeOfDay: z.boolean(), zenith: z.boolean() }),
  }),
  spreadFactors: z.array(number).optional(),
  records,
});

function encode(run: RunDescription): Uint8Array {
  const { coarse, fine } = run.domain;
  const arrays = new Map<string, NumericArray>();
  const add = (name: string, { height, width }: Grid, plane: Float32Array) =>
    arrays.set(name, new NumericArray([height, width], plane));
  for (const [name, grid] of Object.entries({ coarse, fine })) {
    add(`${name}.lat`, grid, grid.lat);
    add(`${name}.lon`, grid, grid.lon);
  }
  run.statistics.outputs.forEach(({ meanMap, spreadMap, weights, errorScale }, c) => {
    arrays.set(
      `weights.${c}`,
      new NumericArray([fine.height, fine.width, weights.length / meanMap.length], weights),
    );
    add(`mean.${c}`, fine, meanMap);
    add(`spread.${c}`, fine, spreadMap);
    if (!errorScale) return;
    add(`contrast.mean.${c}`, coarse, errorScale.contrastMean);
    add(`contrast.deviation.${c}`, coarse, errorScale.contrastDeviation);
  });
  run.statistics.statics.forEach((plane, i) => add(`static.${i}`, fine, plane));
  return encodeDescription(VERSION, manifest.parse(run), arrays);
}

function decode(bytes: Uint8Array): RunDescription {
  const { content, plane, names } = decodeDescription(bytes, VERSION, manifest, 'downscaling');
  const { domain, statistics } = content;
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
    errorScale: output.errorScale && {
      ...output.errorScale,
      contrastMean: plane(`contrast.mean.${c}`, coarse),
      contrastDeviation: plane(`contrast.deviation.${c}`, coarse),
    },
  }));
  const count = names.filter((name) => name.startsWith('static.')).length;
  const statics = Array.from({ length: count }, (_, i) => plane(`static.${i}`, fine));
  return {
    ...content,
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
    await saveModel(network, folder.network(name));
  }
  const { domain, statistics } = features;
  await onFirstRank(() =>
    writeAtomically(folder.description, encode({ domain, statistics, spreadFactors, records })),
  );
}

/** Reads the description of a trained run. */
export async function readDescription(folder: RunFolder): Promise<RunDescription> {
  const file = folder.madeBy('train', folder.description);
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
      await loadModelWeights(network.eval(), folder.network(name));
    }
  } catch (error) {
    downscaler.dispose();
    throw error;
  }
  return downscaler;
}
