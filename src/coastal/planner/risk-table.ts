import { csvText } from '../../formats/csv.js';
import type { RiskAssessment } from './planner.js';

/** The ranked assets as CSV, then those that were not assessed. No id can run as a formula. */
export function riskTableCsv({ risks, unassessed, confidence }: RiskAssessment): string {
  const rounded = (value: number) => +value.toPrecision(4);
  const header =
    'rank,id,criticality,failure_depth_m,probability,low,high,confidence,effective_samples,notes';
  return csvText([
    header.split(','),
    ...risks.map(({ asset, probability, interval, effectiveSamples, notes }, i) => [
      i + 1,
      asset.id,
      asset.criticality,
      ...[asset.failureDepth, probability, ...interval].map(rounded),
      confidence,
      +effectiveSamples.toFixed(1),
      notes.join(' '),
    ]),
    ...unassessed.map(({ asset, reason }) => [
      '',
      asset.id,
      asset.criticality,
      rounded(asset.failureDepth),
      ...new Array<string>(5).fill(''),
      `Not assessed. ${reason}`,
    ]),
  ]);
}
