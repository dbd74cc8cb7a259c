import { inTurn } from '../../core/progress.js';
import { minus, showSize } from '../../data/grid.js';
import { chart, COLOURS } from '../../plot/chart.js';
import { maps, type Panel } from '../../plot/maps.js';
import { html, type Markup } from '../../plot/markup.js';
import { page, table } from '../../plot/page.js';
import { thinned } from '../periods.js';
import type { PredictedField, Predictions } from '../predictions-file.js';
import { fieldHeading, settingsSection, showTime, trainingSection } from '../report-sections.js';
import { indicesByValue } from '../sequence/scoring.js';
import type { ReportContent } from '../steps.js';
import { labelOf } from '../table-text.js';
import {
  type InterpolateScores,
  type InterpolationErrors,
  offsetTable,
  showOffset,
} from './scores.js';
import type { Settings } from './settings.js';

const MOST_HISTOGRAMS = 5;

/** The middle of an interval in the middle of the test. Skill has no say in the choice. */
async function mapSection(field: PredictedField, predictions: Predictions): Promise<Markup> {
  const offsets = indicesByValue((await predictions.series('offset')).values);
  const [, times] = offsets[offsets.length >> 1];
  const index = times[times.length >> 1];
  const { members, truth } = await field.read(index);
  const [ours, linear] = [members[0], await field.plane('input', index)];
  const label = labelOf(field.channel.name, field.channel.units);
  const panels: Panel[] = [
    ['Linear', linear],
    ['Model', ours],
    ['Truth', truth],
  ];
  const departures = panels
    .slice(1)
    .map(([caption, plane]): Panel => [caption, minus(plane, linear)]);
  return html`<h3>At ${showTime(predictions.time, index)}</h3>${maps(predictions.grid, panels, label)}
<h3>Departure from linear</h3>${maps(predictions.grid, departures, `${label}, minus linear`, true)}`;
}

function charts(
  label: string,
  { offsets, binWidth }: InterpolateScores['variables'][string],
): Markup[] {
  const both = ([ours, linear]: (readonly [number, number])[][]) => [
    { label: 'model', colour: COLOURS.blue, points: ours },
    { label: 'linear', colour: COLOURS.orange, points: linear },
  ];
  const bins = ({ histogram }: InterpolationErrors) =>
    histogram.map((share, bin) => [(bin + 0.5) * binWidth, share] as const);
  const histograms = thinned(offsets, MOST_HISTOGRAMS).map((own) =>
    chart(
      `Errors at ${showOffset(own.hours)}`,
      { label: `absolute error of ${label}` },
      { label: 'share of the area', log: true },
      both([own, own.linear].map(bins)),
    ),
  );
  const curves = both([
    offsets.map(({ hours, rmse }) => [hours, rmse]),
    offsets.map(({ hours, linear }) => [hours, linear.rmse]),
  ]);
  return [
    chart('RMSE by offset', { label: 'hours into the interval' }, { label }, curves),
    ...histograms,
  ];
}

/** The text of `report.html`. */
export async function renderReport({
  settings,
  records,
  scores,
  predictions,
}: ReportContent<Settings, InterpolateScores>): Promise<string> {
  const sections = await inTurn(predictions.fields, async (field) => {
    const { name, units } = field.channel;
    return html`${fieldHeading(field.channel)}${await mapSection(field, predictions)}
<div class="charts">${charts(labelOf(name, units), scores.variables[name])}</div>`;
  });
  return page('Interpolation report', [
    html`<p>${scores.times} times on ${showSize(predictions.grid)} cells, between fields ${scores.interval} apart, all held out from training.</p>`,
    table(offsetTable(scores)),
    html`<p>Cells weigh as the cosine of their latitude. Lower is better. The last bin of a histogram holds all larger errors.</p>`,
    sections,
    trainingSection(records),
    settingsSection(settings),
  ]);
}
