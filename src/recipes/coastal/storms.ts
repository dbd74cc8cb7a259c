import { join } from 'node:path';
import { readBytes, writeAtomically } from '../../core/files.js';
import { joinPlanes, planesOf } from '../../data/grid.js';
import { NumericArray } from '../../formats/numeric-array.js';
import { readSafetensors, writeSafetensors } from '../../formats/safetensors.js';
import { hashScenario } from '../../governance/hash-scenario.js';
import { Rng } from '../../ops/rng.js';
import type {
  CoastalScenario,
  Forcing,
  Terrain,
  WaterState,
} from '../../physics/shallow-water/scenario.js';
import { simulateStorm } from '../../physics/shallow-water/storm.js';
import { shuffledPasses } from '../epochs.js';
import { inGroups } from '../periods.js';
import type { Run } from '../steps.js';
import { openSides } from './open-sides.js';
import type { Settings } from './settings.js';

/** The recipe's random streams. Training and test storms share nothing. */
export const STREAMS = { weights: 2, training: 3, test: 4, validation: 5, members: 6, order: 7 };

/** Of the files that keep the solver's frames. They can be deleted, and any other version is simulated afresh. */
const VERSION = '1';

/** A seed for one piece of work. */
export const seedFor = (seed: number, ...labels: [number, ...number[]]) =>
  Math.floor(new Rng(seed).fork(...labels).next() * 2 ** 31);

/** A Latin hypercube, so that a few storms still cover each range. Values are those of float32. */
function drawForcings(terrain: Terrain, settings: Settings, count: number, rng: Rng): Forcing[] {
  const strata = [...new Array(count).keys()];
  const [tide, surge, waveAmplitude, wavePeriod] = [
    settings.tide,
    settings.surge,
    settings.waveAmplitude,
    settings.wavePeriod,
  ].map(([low, high], axis) => {
    const stratumAt = shuffledPasses(strata, rng.fork(axis));
    return strata.map((i) =>
      Math.fround(low + ((high - low) * (stratumAt(i) + rng.next())) / count),
    );
  });
  const open = openSides(terrain);
  return strata.map((i) => ({
    open,
    tide: tide[i],
    surge: surge[i],
    waveAmplitude: waveAmplitude[i],
    wavePeriod: wavePeriod[i],
  }));
}

async function readFrames(
  path: string,
  key: string,
  terrain: Terrain,
): Promise<WaterState[] | undefined> {
  const file = await readBytes(path)
    .then(readSafetensors)
    .catch(() => undefined);
  const values = file?.arrays.get('frames')?.values;
  if (
    file?.metadata.version !== VERSION ||
    file.metadata.key !== key ||
    !(values instanceof Float32Array)
  )
    return undefined;
  return inGroups(planesOf(values, terrain), 3).map(([depth, dischargeX, dischargeY]) => ({
    depth,
    dischargeX,
    dischargeY,
  }));
}

function writeFrames(path: string, key: string, storms: CoastalScenario[]): Promise<void> {
  const values = joinPlanes(
    storms.flatMap(({ frames }) =>
      frames.flatMap((frame) => [frame.depth, frame.dischargeX, frame.dischargeY]),
    ),
  );
  const arrays = new Map([['frames', new NumericArray([values.length], values)]]);
  return writeAtomically(path, writeSafetensors({ arrays, metadata: { version: VERSION, key } }));
}

/** The solver's training or test storms. The folder keeps them for as long as their settings hold. */
export async function simulateStorms(
  { folder, settings, listeners }: Run<Settings>,
  terrain: Terrain,
  kind: 'training' | 'test',
  frames: number,
): Promise<CoastalScenario[]> {
  const { seed, interval, manning } = settings;
  const count = kind === 'test' ? settings.testStorms : settings.storms;
  const plans = drawForcings(terrain, settings, count, new Rng(seed).fork(STREAMS[kind])).map(
    (forcing, i) => ({
      forcing,
      seed: seedFor(seed, STREAMS[kind], i),
    }),
  );
  const path = join(folder.path, 'storms', `${kind}.safetensors`);
  const key = await hashScenario({ terrain, plans, frames, interval, manning });
  const kept = await readFrames(path, key, terrain);
  if (kept?.length === count * frames) {
    return inGroups(kept, frames).map((own, i) => {
      const { forcing, seed } = plans[i];
      return { terrain, forcing, interval, frames: own, waves: { seed, start: 0 } };
    });
  }
  const storms: CoastalScenario[] = [];
  for (const plan of plans) {
    const { signal } = listeners;
    storms.push(await simulateStorm({ ...plan, terrain, frames, interval, manning, signal }));
    listeners.onProgress?.({ phase: 'simulate', fraction: storms.length / count });
  }
  await writeFrames(path, key, storms);
  return storms;
}
