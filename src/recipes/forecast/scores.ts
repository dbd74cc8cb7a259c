import { DataError } from '../../core/errors.js';
import { breathe } from '../../core/progress.js';
import type { PredictedField, Predictions } from '../predictions-file.js';
import type { Listeners } from '../recipe.js';
import { areaWeights } from '../sequence/inputs.js';
import { indicesByValue, WeightedMean, whereBothKnown } from '../sequence/scoring.js';
import { figure, labelOf } from '../table-text.js';

const SCORES_VERSION = 1;

/** The skill at one lead time. Cells weigh as the cosine of their latitude. */
export interface LeadScores {
  /** In the `leadUnits` of the scores. */
  lead: number;
  /** The number of forecasts that reach it. */
  forecasts: number;
  rmse: number;
  /** The mean, over the forecasts, of their correlation with the truth as departures from climatology. */
  acc: number | null;
  /** The fields at the start, held still. */
  persistence: { rmse: number; acc: number | null };
  /** The training period's mean at that time of day and season. */
  climatology: { rmse: number };
}

/** What `scores.json` holds after `forecast`. */
export interface ForecastScores {
  /** Of this format. */
  version: number;
  model: string;
  /** `hours`, or absent if the data's times have no unit. */
  leadUnits?: string;
  variables: Record<string, { units?: string; leads: LeadScores[] }>;
}

class Skill {
  private readonly squares = new WeightedMean();
  private readonly correlations: number[] = [];

  add(areas: Float32Array, forecast: Float32Array, truth: Float32Array, usual: Float32Array): void {
    this.squares.add(areas, (cell) => (forecast[cell] - truth[cell]) ** 2);
    const known = whereBothKnown(forecast, truth);
    const product = (a: Float32Array, b: Float32Array) =>
      new WeightedMean().add(areas, (cell) => (a[cell] - usual[cell]) * (b[cell] - usual[cell]))
        .value;
    const correlation =
      product(known, truth) / Math.sqrt(product(known, known) * product(truth, truth));
    if (Number.isFinite(correlation)) this.correlations.push(correlation);
  }

  result() {
    const { length } = this.correlations;
    return {
      rmse: Math.sqrt(this.squares.value),
      acc: length ? this.correlations.reduce((a, b) => a + b) / length : null,
    };
  }
}

async function scoreLead(
  field: PredictedField,
  areas: Float32Array,
  lead: number,
  times: number[],
): Promise<LeadScores> {
  const skills = [new Skill(), new Skill(), new Skill()];
  for (const time of times) {
    const {
      members: [ours],
      truth,
    } = await field.read(time);
    const [known, usual] = [whereBothKnown(truth, ours), await field.plane('climatology', time)];
    [ours, await field.plane('input', time), usual].forEach((forecast, i) =>
      skills[i].add(areas, forecast, known, usual),
    );
  }
  const [model, persistence, { rmse }] = skills.map((skill) => skill.result());
  if (Number.isNaN(rmse))
    throw new DataError(`${field.channel.name} has no value to score at the lead ${lead}.`);
  return { lead, forecasts: times.length, ...model, persistence, climatology: { rmse } };
}

/** Scores forecasts by their lead time. */
export async function score(
  predictions: Predictions,
  model: string,
  { onProgress, signal }: Listeners,
): Promise<ForecastScores> {
  const [{ fields, grid }, { values, units: leadUnits }] = [
    predictions,
    await predictions.series('lead_time'),
  ];
  const [groups, areas] = [indicesByValue(values), areaWeights(grid)];
  const entries = [];
  for (const [f, field] of fields.entries()) {
    const leads: LeadScores[] = [];
    for (const [lead, times] of groups) {
      leads.push(await scoreLead(field, areas, lead, times));
      onProgress?.({
        phase: 'score',
        fraction: (f + leads.length / groups.length) / fields.length,
      });
      await breathe(signal);
    }
    entries.push([field.channel.name, { units: field.channel.units, leads }] as const);
  }
  return { version: SCORES_VERSION, model, leadUnits, variables: Object.fromEntries(entries) };
}

/** A lead time as text. */
export const showLead = (lead: number, units?: string) =>
  `${Number(lead.toPrecision(5))}${units ? ' h' : ''}`;

/** The skill by lead as rows of text, under a row of headings. */
export function leadTable({ variables, leadUnits }: ForecastScores): string[][] {
  const rows = Object.entries(variables).flatMap(([name, { units, leads }]) =>
    leads.map(({ lead, rmse, acc, persistence, climatology }) => [
      labelOf(name, units),
      showLead(lead, leadUnits),
      ...[rmse, persistence.rmse, climatology.rmse, acc, persistence.acc].map(figure),
    ]),
  );
  return [
    ['variable', 'lead', 'RMSE', 'persistence', 'climatology', 'ACC', 'persistence ACC'],
    ...rows,
  ];
}
