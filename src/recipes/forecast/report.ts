import { inTurn } from '../../core/progress.js';
import { minus, showSize } from '../../data/grid.js';
import { chart, COLOURS } from '../../plot/chart.js';
import { maps, type Panel } from '../../plot/maps.js';
import { html, type Markup } from '../../plot/markup.js';
import { page, table } from '../../plot/page.js';
import type { PredictedField, Predictions } from '../predictions-file.js';
import { fieldHeading, settingsSection, showTime, trainingSection } from '../report-sections.js';
import type { ReportContent } from '../steps.js';
import { labelOf } from '../table-text.js';
import { type ForecastScores, type LeadScores, leadTable, showLead } from './scores.js';
import type { Settings } from './settings.js';

/** The first step of the first forecast. Skill has no say in the choice. */
async function mapSection(field: PredictedField, predictions: Predictions): Promise<Markup> {
  const { members, truth } = await field.read(0);
  const [ours, start] = [members[0], await field.plane('input', 0)];
  const label = labelOf(field.channel.name, field.channel.units);
  const { values, units } = await predictions.series('lead_time');
  const panels: Panel[] = [
    ['Start', start],
    ['Forecast', ours],
    ['Truth', truth],
  ];
  const changes: Panel[] = [
    ['Forecast change', minus(ours, start)],
    ['True change', minus(truth, start)],
    ['Error', minus(ours, truth)],
  ];
  return html`<h3>At ${showTime(predictions.time, 0)}, ${showLead(values[0], units)} ahead</h3>
${maps(predictions.grid, panels, label)}${maps(predictions.grid, changes, label, true)}`;
}

function charts(label: string, leads: LeadScores[], units = 'time'): Markup[] {
  const line = (name: string, colour: string, value: (own: LeadScores) => number | null) => ({
    label: name,
    colour,
    points: leads.map((own) => [own.lead, value(own) ?? NaN] as const),
  });
  const axis = { label: `lead (${units})` };
  return [
    chart('RMSE', axis, { label }, [
      line('model', COLOURS.blue, (own) => own.rmse),
      line('persistence', COLOURS.orange, (own) => own.persistence.rmse),
      line('climatology', COLOURS.green, (own) => own.climatology.rmse),
    ]),
    chart('Anomaly correlation', axis, { label: 'ACC' }, [
      line('model', COLOURS.blue, (own) => own.acc),
      line('persistence', COLOURS.orange, (own) => own.persistence.acc),
    ]),
  ];
}

/** The text of `report.html`. */
export async function renderReport({
  settings,
  records,
  scores,
  predictions,
}: ReportContent<Settings, ForecastScores>): Promise<string> {
  const sections = await inTurn(predictions.fields, async (field) => {
    const { name, units } = field.channel;
    return html`${fieldHeading(field.channel)}${await mapSection(field, predictions)}
<div class="charts">${charts(labelOf(name, units), scores.variables[name].leads, scores.leadUnits)}</div>`;
  });
  const [{ leads }] = Object.values(scores.variables);
  return page('Forecast report', [
    html`<p>${leads[0].forecasts} forecast(s) by ${scores.model} on ${showSize(predictions.grid)} cells, of times that were held out from training. ${leads[leads.length - 1].forecasts} of them reach the longest lead.</p>`,
    table(leadTable(scores)),
    html`<p>Cells weigh as the cosine of their latitude. A lower RMSE is better, and a higher anomaly correlation (ACC).</p>`,
    sections,
    trainingSection(records),
    settingsSection(settings),
  ]);
}
