import { figure, labelOf } from '../table-text.js';
import type { DownscaleScores } from './score-step.js';

/** The headline scores as rows of text, under a row of headings. */
export function scoreTable({ method, variables }: DownscaleScores): string[][] {
  const rows = Object.entries(variables).flatMap(([name, scores]) => {
    const { units, rmse, mae, crps, spreadSkill, bicubic } = scores;
    const label = labelOf(name, units);
    const ours = [label, method, ...[rmse, mae, crps, spreadSkill].map(figure)];
    if (!bicubic) return [ours];
    return [
      ours,
      [label, 'bicubic', ...[bicubic.rmse, bicubic.mae, bicubic.mae, null].map(figure)],
    ];
  });
  return [['variable', 'method', 'RMSE', 'MAE', 'CRPS', 'spread/skill'], ...rows];
}
