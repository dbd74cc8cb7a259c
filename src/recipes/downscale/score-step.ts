import { DataError } from '../../core/errors.js';
import { breathe } from '../../core/progress.js';
import { EnsembleScorer, type EnsembleScores } from '../../metrics/ensemble-scores.js';
import { RadialSpectrum } from '../../metrics/radial-spectrum.js';
import type { Listeners } from '../recipe.js';
import type { PredictedField, Predictions } from '../predictions-file.js';

/** The version of `scores.json`. */
const SCORES_VERSION = 1;

/** Mean power by wavelength, averaged over rings. */
export interface Spectra {
  /** In cycles for each fine cell. */
  frequency: number[];
  truth: number[];
  /** The mean of the members' own spectra. */
  members: number[];
  ensembleMean: number[];
  bicubic?: number[];
}

/** The scores of one variable over the test period, in its own units. */
export interface VariableScores extends EnsembleScores {
  units?: string;
  /** How many values were scored. Missing ones are left out. */
  cells: number;
  /** Bicubic interpolation of the input. Its MAE is also its CRPS. */
  bicubic?: { rmse: number; mae: number };
  spectra: Spectra;
}

/** What `scores.json` holds. */
export interface DownscaleScores {
  /** Of this format. */
  version: number;
  method: string;
  members: number;
  /** The number of time steps scored. */
  times: number;
  variables: Record<string, VariableScores>;
}

/** The mean of the members in each cell. */
export const ensembleMean = (members: Float32Array[]) =>
  members[0].map((_, i) => members.reduce((sum, member) => sum + member[i], 0) / members.length);

async function scoreField(
  field: PredictedField,
  { grid, time, members: count }: Predictions,
  afterTime: () => Promise<void>,
): Promise<VariableScores> {
  const [model, baseline] = [new EnsembleScorer(count), new EnsembleScorer(1)];
  const [truths, singles, means, inputs] = [0, 1, 2, 3].map(
    () => new RadialSpectrum(grid.height, grid.width),
  );
  for (let t = 0; t < time.values.length; t++) {
    const { members, truth: full, input } = await field.read(t);
    // Every contender is scored on the same cells.
    const truth = full.map((value, i) => (Number.isNaN(members[0][i]) ? NaN : value));
    const masked = (plane: Float32Array) =>
      plane.map((value, i) => (Number.isNaN(truth[i]) ? NaN : value));
    model.add(members, truth);
    truths.add(truth);
    means.add(masked(ensembleMean(members)));
    for (const member of members) singles.add(masked(member));
    if (input) {
      baseline.add([input], truth);
      inputs.add(masked(input));
    }
    await afterTime();
  }
  const { name, units } = field.channel;
  if (model.cells === 0) throw new DataError(`${name} has only missing values in the test period.`);
  const { rmse, mae } = baseline.result();
  const hasBaseline = baseline.cells > 0;
  const spectra = {
    frequency: truths.frequencies,
    truth: truths.power(),
    members: singles.power(),
    ensembleMean: means.power(),
    ...(hasBaseline && { bicubic: inputs.power() }),
  };
  return {
    units,
    cells: model.cells,
    ...model.result(),
    ...(hasBaseline && { bicubic: { rmse, mae } }),
    spectra,
  };
}

/** Scores predictions against their truth, a time step at a time. */
export async function score(
  predictions: Predictions,
  method: string,
  { onProgress, signal }: Listeners,
): Promise<DownscaleScores> {
  const { fields, members, time } = predictions;
  const times = time.values.length;
  let done = 0;
  const afterTime = async () => {
    onProgress?.({ phase: 'score', fraction: ++done / (times * fields.length) });
    await breathe(signal);
  };
  const entries: [string, VariableScores][] = [];
  for (const field of fields)
    entries.push([field.channel.name, await scoreField(field, predictions, afterTime)]);
  return {
    version: SCORES_VERSION,
    method,
    members,
    times,
    variables: Object.fromEntries(entries),
  };
}
