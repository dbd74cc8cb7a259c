import type { Command } from 'commander';
import { downscale } from '../recipes/downscale/downscale.js';
import type { DownscaleScores } from '../recipes/downscale/score-step.js';
import { scoreTable } from '../recipes/downscale/score-table.js';
import { METHODS, SETTINGS } from '../recipes/downscale/settings.js';
import { RunFolder } from '../recipes/run-folder.js';
import { addSteps, type StepCommand } from './recipe-command.js';

function formatScores(scores: DownscaleScores): string {
  const rows = scoreTable(scores);
  const widths = rows[0].map((_, column) => Math.max(...rows.map((row) => row[column].length)));
  return rows
    .map((row) =>
      row
        .map((cell, i) => cell.padEnd(widths[i]))
        .join('  ')
        .trimEnd(),
    )
    .join('\n');
}

const PAIRED = { '--input <file>': 'coarse fields to train on (default: block means of the data)' };

const STEPS: StepCommand[] = [
  {
    name: 'run',
    summary: 'train, generate, score and report',
    flags: PAIRED,
    run: async (options) =>
      `${formatScores(await downscale(options))}\n\nReport: ${new RunFolder(options.dir).report}`,
  },
  {
    name: 'train',
    summary: 'train and calibrate, or go on from a checkpoint',
    flags: PAIRED,
    run: async (options) =>
      Object.entries(await downscale.train(options))
        .map(
          ([stage, { steps, seconds }]) =>
            `Trained ${stage}: ${steps} steps in ${Math.round(seconds)} s`,
        )
        .join('\n'),
  },
  {
    name: 'generate',
    summary: 'write ensembles for the test period, or for new coarse data',
    flags: {
      '--input <file>': 'new coarse fields, with no truth',
      '--output <file>': 'where to write (default: predictions.nc in the folder)',
    },
    run: (options) => downscale.generate(options),
  },
  {
    name: 'score',
    summary: 'score predictions.nc, and write scores.json',
    run: async (options) => formatScores(await downscale.score(options)),
  },
  { name: 'report', summary: 'write report.html', run: (options) => downscale.report(options) },
];

/** Adds `physics-nemo downscale`. */
export function addDownscaleCommand(program: Command): void {
  const command = program
    .command('downscale')
    .description('turn coarse fields into high-resolution ensembles');
  const flags = {
    '--factor <n>': 'cells along a side of each coarse block (default: 4)',
    '--method <name>': `${METHODS.join(', ')} (default: sfm)`,
    '--input-variables <a,b>': 'the variables to take from --input (default: all)',
    '--statics <a,b>': 'fields that do not change, such as terrain',
    '--window <n>': 'train and generate through windows of this many cells a side',
    '--stride <n>': 'the distance between windows (default: half a window)',
    '--transform <name>': 'auto, log or none (default: auto)',
    '--encoder <name>': '1x1 or songunet (default: 1x1 for sfm, else songunet)',
  };
  addSteps(command, STEPS, flags, Object.keys(SETTINGS.schema.shape));
}
