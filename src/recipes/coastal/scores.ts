import { join } from 'node:path';
import type { Asset } from '../../coastal/assets/asset.js';
import { parseAssets } from '../../coastal/assets/parse-assets.js';
import { type RiskAssessment, UncertaintyAwarePlanner } from '../../coastal/planner/planner.js';
import { riskTableCsv } from '../../coastal/planner/risk-table.js';
import { readBytes, writeAtomically } from '../../core/files.js';
import { breathe } from '../../core/progress.js';
import type { ValidationOutcome } from '../../governance/entry.js';
import type { Predictions } from '../predictions-file.js';
import type { Run } from '../steps.js';
import { figure } from '../table-text.js';
import { idOf, stormsIn } from './scenario-file.js';
import type { Settings } from './settings.js';
import { type CoastalSkill, SkillTally } from './skill.js';
import { readTerrain } from './terrain.js';
import { readDescription } from './trained-run.js';
import { verifiedOutcomes } from './verify-run.js';

const SCORES_VERSION = 1;

/** What `scores.json` holds after `coastal`. */
export interface CoastalScores extends CoastalSkill {
  /** Of this format. */
  version: number;
  storms: number;
  members: number;
  validation: {
    approved: number;
    rejected: number;
    /** How many scenarios each fault was found in. */
    reasons: Record<string, number>;
    /** The storms with no approved scenario, which the risk figures lack. */
    stormsLeftOut: number;
    /** It stands for the whole ledger. */
    ledgerHash: string | null;
  };
  /** From the approved scenarios alone, ranked. `null` if there are none. */
  risk: Pick<RiskAssessment, 'confidence' | 'risks' | 'unassessed'> | null;
}

/** The assets that the settings name. */
export async function readAssets(settings: Settings): Promise<Asset[]> {
  const { assets, data, variables, cells, coordinates, decimalMark } = settings;
  if (!assets) return [];
  const survey = data ? await readTerrain(data, { variable: variables?.[0], cells }) : undefined;
  return parseAssets(await readBytes(assets), {
    name: assets,
    toMetres: survey?.toMetres,
    coordinates,
    decimalMark,
  });
}

const outcomesOf = (
  { folder, settings: { keys, quorum } }: Run<Settings>,
  predictions: Predictions,
) =>
  verifiedOutcomes(
    { dir: folder.path, publicKeys: keys && join(keys, 'public-keys.json'), quorum },
    predictions,
  );

/** The risk that the approved scenarios show, or nothing if there are none. */
export async function assessRisk(
  predictions: Predictions,
  approved: ReadonlySet<string>,
  assets: Asset[],
) {
  if (approved.size === 0) return undefined;
  const { count, read } = await stormsIn(predictions);
  async function* scenarios() {
    for (let group = 0; group < count; group++) {
      for (const [member, scenario] of (await read(group)).members.entries())
        if (approved.has(idOf(group, member)))
          yield { ...scenario, group: count > 1 ? group : undefined };
    }
  }
  return new UncertaintyAwarePlanner({ terrain: (await read(0)).truth.terrain, assets }).assess(
    scenarios(),
  );
}

/** The ids of the scenarios that a run's verified ledger approves, and its outcomes. */
export async function approvals(run: Run<Settings>, predictions: Predictions) {
  const { outcomes, hash } = await outcomesOf(run, predictions);
  return {
    outcomes,
    hash,
    approved: new Set(outcomes.filter(({ approved }) => approved).map(({ id }) => id)),
  };
}

function countReasons(outcomes: ValidationOutcome[]): Record<string, number> {
  const counts = new Map<string, number>();
  for (const reason of outcomes.flatMap((outcome) =>
    outcome.approved ? [] : outcome.report.reasons,
  )) {
    const fault = reason.replace(/: \S+, above \S+$/, '');
    counts.set(fault, (counts.get(fault) ?? 0) + 1);
  }
  return Object.fromEntries(counts);
}

/** Verifies the ledger, scores the scenarios, and assesses the assets into `risk.csv`. */
export async function score(run: Run<Settings>, predictions: Predictions): Promise<CoastalScores> {
  const { folder, settings, listeners } = run;
  const { outcomes, hash, approved } = await approvals(run, predictions);
  const { count, members, read } = await stormsIn(predictions);
  const tally = new SkillTally(members, await readDescription(folder), settings.manning);
  for (let storm = 0; storm < count; storm++) {
    await tally.add(await read(storm));
    listeners.onProgress?.({ phase: 'score', fraction: (storm + 1) / count });
    await breathe(listeners.signal);
  }
  const risk = await assessRisk(predictions, approved, await readAssets(settings));
  if (settings.assets)
    await writeAtomically(join(folder.path, 'risk.csv'), risk ? riskTableCsv(risk) : '');
  for (const { asset, reason } of risk?.unassessed ?? [])
    listeners.onNotice?.(`${asset.id} is not assessed. ${reason}`);
  const covered = new Set([...approved].map((id) => id.split('/')[0]));
  return {
    version: SCORES_VERSION,
    storms: count,
    members,
    ...tally.result(),
    validation: {
      approved: approved.size,
      rejected: outcomes.length - approved.size,
      reasons: countReasons(outcomes),
      stormsLeftOut: count - covered.size,
      ledgerHash: hash,
    },
    risk: risk
      ? { confidence: risk.confidence, risks: risk.risks, unassessed: risk.unassessed }
      : null,
  };
}

/** The skill as rows of text, under a row of headings. */
export function skillTable(scores: CoastalScores): string[][] {
  const { trainingMean, stillWater, validation } = scores;
  const approved = `${validation.approved} of ${validation.approved + validation.rejected}`;
  return [
    ['', 'flood IoU', 'depth CRPS (m)', 'residual', 'approved'],
    ['model', ...[scores.iou, scores.crps, scores.residual].map(figure), approved],
    ['still water', ...[stillWater.iou, stillWater.crps, null, null].map(figure)],
    ['training mean', ...[trainingMean.iou, trainingMean.crps, null, null].map(figure)],
    ['solver', ...[null, null, scores.solverResidual, null].map(figure)],
  ];
}
