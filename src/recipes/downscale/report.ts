import { inTurn } from '../../core/progress.js';
import { RunningMoments } from '../../core/moments.js';
import { minus, showSize } from '../../data/grid.js';
import { chart, COLOURS } from '../../plot/chart.js';
import { maps, type Panel } from '../../plot/maps.js';
import { html, type Markup } from '../../plot/markup.js';
import { page, table } from '../../plot/page.js';
import { thinned } from '../periods.js';
import { fieldHeading, settingsSection, showTime, trainingSection } from '../report-sections.js';
import { labelOf } from '../table-text.js';
import type { PredictedField, Predictions } from '../predictions-file.js';
import {
  type DownscaleScores,
  ensembleMean,
  type Spectra,
  type VariableScores,
} from './score-step.js';
import { scoreTable } from './score-table.js';
import type { Settings } from './settings.js';
import type { ReportContent } from '../steps.js';

const MEMBERS_SHOWN = 3;
const TIMES_CONSIDERED = 100;

const detailOf = (plane: Float32Array, input?: Float32Array) =>
  input ? minus(plane, input) : plane;

/** A time with much for the model to add. The model's own skill has no say in the choice. */
async function timeToShow(field: PredictedField, times: number): Promise<number> {
  const ranked = [];
  for (const time of thinned([...new Array(times).keys()], TIMES_CONSIDERED)) {
    const { truth, input } = await field.read(time);
    ranked.push({ time, detail: new RunningMoments().add(detailOf(truth, input)).deviation || 0 });
  }
  ranked.sort((a, b) => b.detail - a.detail);
  return ranked[Math.floor(ranked.length / 10)].time;
}

async function mapSection(field: PredictedField, { grid, time }: Predictions): Promise<Markup> {
  const index = await timeToShow(field, time.values.length);
  const { members, truth, input } = await field.read(index);
  const { name, units } = field.channel;
  const label = labelOf(name, units);
  const singles = members
    .slice(0, MEMBERS_SHOWN)
    .map((plane, m): Panel => [`Member ${m + 1}`, plane]);
  const outcome: Panel[] = [
    ['Ensemble mean', ensembleMean(members)],
    ['Truth', truth],
  ];
  const given: Panel[] = input ? [['Input (bicubic)', input]] : [];
  const added = [singles[0], ...outcome].map(([caption, plane]): Panel => [
    caption,
    detailOf(plane, input),
  ]);
  return html`<h3>At ${showTime(time, index)}</h3>
${maps(grid, [...given, ...outcome, ...singles], label)}
${input && html`<h3>Detail added to the input</h3>${maps(grid, added, `${label}, minus the input`, true)}`}`;
}

function spectraChart({ frequency, truth, members, ensembleMean, bicubic }: Spectra): Markup {
  const curve = (label: string, colour: string, power?: number[]) =>
    power ? [{ label, colour, points: power.map((p, i) => [frequency[i], p] as const) }] : [];
  return chart(
    'Power spectra',
    { label: 'cycles per cell', log: true },
    { label: 'power', log: true },
    [
      ...curve('members', COLOURS.blue, members),
      ...curve('mean', COLOURS.green, ensembleMean),
      ...curve('bicubic', COLOURS.orange, bicubic),
      { ...curve('truth', COLOURS.black, truth)[0], style: 'dashed' },
    ],
  );
}

function rankChart({ rankHistogram }: VariableScores): Markup {
  const ranks = rankHistogram.length;
  const flat = [-0.5, ranks - 0.5].map((x) => [x, 1 / ranks] as const);
  return chart(
    'Rank histogram',
    { label: 'members below the truth' },
    { label: 'share of cells' },
    [
      {
        label: 'observed',
        colour: COLOURS.blue,
        style: 'bars',
        points: [...rankHistogram.entries()],
      },
      { label: 'calibrated', colour: COLOURS.orange, style: 'dashed', points: flat },
    ],
  );
}

/** The text of `report.html`. */
export async function renderReport({
  settings,
  records,
  scores,
  predictions,
}: ReportContent<Settings, DownscaleScores>): Promise<string> {
  const { grid, time, members, fields } = predictions;
  const period = time.dates && `, from ${time.dates[0]} to ${time.dates[time.dates.length - 1]}`;
  const sections = await inTurn(fields, async (field) => {
    const own = scores.variables[field.channel.name];
    return html`${fieldHeading(field.channel)}
${await mapSection(field, predictions)}
<div class="charts">${spectraChart(own.spectra)}${members > 1 && rankChart(own)}</div>`;
  });
  return page('Downscaling report', [
    html`<p>${members === 1 ? 'One member' : `${members} members`} on ${showSize(grid)} cells, at ${scores.times} times that were held out from training${period}.</p>`,
    table(scoreTable(scores)),
    html`<p>RMSE and MAE are those of the ensemble mean, and CRPS is the fair form: lower is better. A calibrated ensemble has a spread/skill of 1 and a flat rank histogram.</p>`,
    sections,
    trainingSection(records),
    settingsSection(settings),
  ]);
}
