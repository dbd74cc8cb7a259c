import { planeOf, showSize } from '../../data/grid.js';
import { peakDepth, type Terrain } from '../../physics/shallow-water/scenario.js';
import { stillDepth } from '../../physics/shallow-water/terrain.js';
import { maps, type Panel } from '../../plot/maps.js';
import { html, type Markup } from '../../plot/markup.js';
import { page, table } from '../../plot/page.js';
import { settingsSection, trainingSection } from '../report-sections.js';
import type { ReportContent } from '../steps.js';
import { gridOf, type StoredStorm, stormsIn } from './scenario-file.js';
import { approvals, assessRisk, type CoastalScores, skillTable } from './scores.js';
import type { Settings } from './settings.js';
import { medianPeak } from './skill.js';

const percent = (share: number) => `${Math.round(100 * share)}%`;

/** Maps on square pixels, since a terrain's cells seldom are. Where `sea` has water they are grey. */
function terrainMaps(
  terrain: Terrain,
  panels: Panel[],
  label: string,
  sea?: Float32Array,
  diverging = false,
): Markup {
  const side = Math.min(terrain.dx, terrain.dy);
  const size = {
    height: Math.round((terrain.height * terrain.dy) / side),
    width: Math.round((terrain.width * terrain.dx) / side),
  };
  const cells = planeOf(
    size,
    (y, x) =>
      Math.floor((y * terrain.height) / size.height) * terrain.width +
      Math.floor((x * terrain.width) / size.width),
  );
  const shown = panels.map(([caption, plane]): Panel => [
    caption,
    cells.map((cell) => (sea?.[cell] ? NaN : plane[cell])),
  ]);
  return maps(gridOf({ ...terrain, ...size }), shown, label, diverging);
}

function validationSection({ validation }: CoastalScores): Markup {
  const { approved, rejected, reasons, stormsLeftOut, ledgerHash } = validation;
  const rows = Object.entries(reasons).map(([reason, count]) => [reason, String(count)]);
  return html`<h2>Validation</h2>
<p>${approved} scenarios were approved, and ${rejected} rejected. Only approved ones enter the risk figures.</p>
${rejected > 0 && table([['reason', 'scenarios'], ...rows])}
${rejected > 0 && html`<p>If the fiercest scenarios are the rejected ones, the risk is understated. ${stormsLeftOut} storm(s) have no approved scenario.</p>`}
<p>The ledger's hash begins with ${ledgerHash?.slice(0, 16) ?? '–'}. Check it with physics-nemo verify.</p>`;
}

function assetTable({ risk }: CoastalScores): Markup {
  if (!risk || risk.risks.length + risk.unassessed.length === 0) return html``;
  const rows = [
    ...risk.risks.map(({ asset, probability, interval, notes }) => [
      asset.id,
      String(asset.criticality),
      percent(probability),
      interval.map(percent).join(' to '),
      notes.join(' '),
    ]),
    ...risk.unassessed.map(({ asset, reason }) => [
      asset.id,
      String(asset.criticality),
      '–',
      '–',
      reason,
    ]),
  ];
  return table([
    ['asset', 'criticality', 'fails', `${percent(risk.confidence)} interval`, 'notes'],
    ...rows,
  ]);
}

function stormSection({ truth, members }: StoredStorm): Markup {
  const { terrain, forcing } = truth;
  const { tide, surge, waveAmplitude, wavePeriod, open } = forcing;
  const peaks: Panel[] = [
    ['Solver', peakDepth(truth)],
    ['Median of the members', medianPeak(members)],
    ['Member 1', peakDepth(members[0])],
  ];
  const waves = [truth, ...members.slice(0, 2)].map(({ frames: [{ depth }] }, i): Panel => [
    i === 0 ? 'Solver' : `Member ${i}`,
    depth.map((h, cell) => (h > 0 ? h + terrain.bed[cell] - tide - surge : NaN)),
  ]);
  return html`<h2>The highest test storm</h2>
<p>A tide of ${tide.toFixed(2)} m and a surge of ${surge.toFixed(2)} m, with waves of ${waveAmplitude.toFixed(2)} m and ${wavePeriod.toFixed(0)} s. Each member has waves in phases of its own.</p>
${terrainMaps(terrain, peaks, 'greatest depth on land (m)', stillDepth(terrain, tide, open))}
${terrainMaps(terrain, waves, 'waves in the first frame (m)', undefined, true)}`;
}

/** The text of `report.html`. */
export async function renderReport({
  run,
  settings,
  records,
  scores,
  predictions,
}: ReportContent<Settings, CoastalScores>): Promise<string> {
  const levels = [
    (await predictions.series('tide')).values,
    (await predictions.series('surge')).values,
  ];
  const heights = levels[0].map((tide, t) => tide + levels[1][t]);
  const highest = heights.indexOf(heights.reduce((a, b) => Math.max(a, b)));
  const storm = await (
    await stormsIn(predictions)
  ).read((await predictions.series('storm')).values[highest]);
  const { terrain, forcing } = storm.truth;
  const risk = await assessRisk(predictions, (await approvals(run, predictions)).approved, []);
  const chances = risk?.exceedance.map(({ depth, probability }): Panel => [
    `Deeper than ${depth} m`,
    probability,
  ]);
  return page('Coastal flood report', [
    html`<p>${scores.members} scenarios for each of ${scores.storms} storms that were held out from training, on ${showSize(terrain)} cells of ${terrain.dy.toFixed(1)}×${terrain.dx.toFixed(1)} m.</p>`,
    table(skillTable(scores)),
    html`<p>IoU is the overlap with the solver's flood, on cells that the tide leaves dry: higher is better. The residual measures how far the frames are from the shallow-water equations.</p>`,
    validationSection(scores),
    html`<h2>Risk</h2><p>Chances are those in one storm from the ranges in the settings, and are no yearly rates.</p>`,
    chances
      ? terrainMaps(terrain, chances, 'probability', stillDepth(terrain, 0, forcing.open))
      : html`<p>No scenario was approved, so there are no risk figures.</p>`,
    assetTable(scores),
    stormSection(storm),
    html`<h2>Terrain</h2>${terrainMaps(terrain, [['Elevation', terrain.bed]], 'metres above the sea', undefined, true)}`,
    trainingSection(records),
    settingsSection(settings),
  ]);
}
