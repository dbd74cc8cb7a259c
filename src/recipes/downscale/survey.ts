import { DataError } from '../../core/errors.js';
import { RunningMoments } from '../../core/moments.js';
import { fillGaps } from '../../data/neighbours.js';
import type { InputStatistics } from './coarse-view.js';
import { counterpartOf } from '../../data/counterpart.js';
import type { Pairs } from './domain.js';
import type { Interpolation } from './interpolation.js';
import type { Settings } from './settings.js';
import { chooseTransform, toModelled, type Transform } from './transform.js';

/** Shows some snapshots of the training period to `use`. */
export type Sweep = (use: (snapshot: Awaited<ReturnType<Pairs['read']>>) => void) => Promise<void>;

const momentsFor = (channels: unknown[]) => channels.map(() => new RunningMoments());

async function chooseTransforms({ domain, path }: Pairs, sweep: Sweep, { transform }: Settings) {
  const channels = [...domain.inputs, ...domain.outputs];
  const moments = momentsFor(channels);
  await sweep(({ coarse, truth }) =>
    [...coarse, ...truth].forEach((plane, c) => moments[c].add(plane)),
  );
  const transforms = channels.map(({ name }, c) => {
    if (moments[c].count === 0) {
      throw new DataError(`${name} has only missing values in the training period of ${path}.`);
    }
    // Asking for a logarithm is about the outputs: an input may well be a wind.
    return chooseTransform(
      name,
      moments[c],
      c < domain.inputs.length && transform === 'log' ? 'auto' : transform,
    );
  });
  const outputs = transforms.splice(domain.inputs.length);
  // An output is measured from its counterpart, so the two must be transformed alike.
  outputs.forEach((own, c) => {
    const counterpart = counterpartOf(domain.outputs[c], domain.inputs);
    if (counterpart >= 0) transforms[counterpart] = own;
  });
  return [transforms, outputs];
}

/** Each channel's transform, and its scale after that. */
export async function survey(
  pairs: Pairs,
  interpolation: Interpolation,
  sweep: Sweep,
  settings: Settings,
): Promise<{
  inputs: InputStatistics[];
  outputs: { transform: Transform; offset: number }[];
  auxiliary: { mean: number; deviation: number }[];
}> {
  const [inputs, outputs] = await chooseTransforms(pairs, sweep, settings);
  const [levels, details, truths] = [inputs, inputs, outputs].map(momentsFor);
  const extras: RunningMoments[] = [];
  await sweep(({ coarse, truth, auxiliary }) => {
    auxiliary?.forEach((plane, c) => (extras[c] ??= new RunningMoments()).add(plane));
    inputs.forEach((transform, c) => {
      const plane = toModelled(transform, coarse[c]);
      levels[c].add(plane);
      details[c].add(interpolation.detail(fillGaps(plane, pairs.domain.coarse)));
    });
    outputs.forEach((transform, c) => truths[c].add(toModelled(transform, truth[c])));
  });
  return {
    inputs: inputs.map((transform, c) => ({
      transform,
      mean: levels[c].mean,
      deviation: levels[c].deviation || 1,
      detailDeviation: details[c].deviation || 1,
    })),
    outputs: outputs.map((transform, c) => ({ transform, offset: truths[c].mean })),
    auxiliary: extras.map(({ mean, deviation }) => ({ mean, deviation })),
  };
}
