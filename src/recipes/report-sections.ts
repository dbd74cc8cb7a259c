import { show } from '../core/errors.js';
import type { TimeAxis } from '../data/time-axis.js';
import type { Channel } from '../data/field-series.js';
import { withoutSecrets } from '../formats/zarr-store.js';
import { chart, COLOURS } from '../plot/chart.js';
import { html, type Markup } from '../plot/markup.js';
import { table } from '../plot/page.js';
import type { LossPoint, TrainingRecord } from '../train/training-options.js';
import { inGroups } from './periods.js';

const MOST_POINTS = 150;

function smoothed(points: LossPoint[]): LossPoint[] {
  return inGroups(points, Math.ceil(points.length / MOST_POINTS) || 1).map((group) => [
    group[group.length - 1][0],
    group.reduce((sum, [, loss]) => sum + loss, 0) / group.length,
  ]);
}

/** The heading of one variable's section. */
export const fieldHeading = ({ name, longName }: Channel) =>
  html`<h2>${longName && longName !== name ? `${name}: ${longName}` : name}</h2>`;

/** A time as a heading shows it. */
export const showTime = ({ dates, values }: TimeAxis, index: number) =>
  dates?.[index] ?? `time ${Number(values[index].toPrecision(6))}`;

/** A loss curve for each stage of training. */
export function trainingSection(records: Record<string, TrainingRecord>): Markup {
  const charts = Object.entries(records).map(([stage, record]) => {
    const skipped = record.skippedSteps > 0 ? `, ${record.skippedSteps} skipped` : '';
    const title = `Loss of the ${stage}: ${record.steps} steps in ${Math.round(record.seconds)} s${skipped}`;
    return chart(title, { label: 'step' }, { label: 'loss', log: true }, [
      { label: 'training', colour: COLOURS.blue, points: smoothed(record.trainingLoss) },
      { label: 'validation', colour: COLOURS.orange, points: smoothed(record.validationLoss) },
    ]);
  });
  return html`<h2>Training</h2><div class="charts">${charts}</div>`;
}

/** The settings that have a value. */
export function settingsSection(settings: object): Markup {
  const rows = Object.entries(settings)
    .filter(([, value]) => value !== undefined)
    .map(([name, value]) => [
      name,
      typeof value === 'string' ? withoutSecrets(value) : show(value),
    ]);
  return html`<h2>Settings</h2>${table([['setting', 'value'], ...rows])}`;
}
