import type { Command } from 'commander';
import { coastal } from '../recipes/coastal/coastal.js';
import { skillTable } from '../recipes/coastal/scores.js';
import { SETTINGS as COASTAL } from '../recipes/coastal/settings.js';
import { downscale } from '../recipes/downscale/downscale.js';
import { scoreTable } from '../recipes/downscale/score-table.js';
import { SETTINGS as DOWNSCALE, METHODS } from '../recipes/downscale/settings.js';
import { forecast } from '../recipes/forecast/forecast.js';
import { leadTable } from '../recipes/forecast/scores.js';
import { SETTINGS as FORECAST, MODELS } from '../recipes/forecast/settings.js';
import { interpolate } from '../recipes/interpolate/interpolate.js';
import { offsetTable } from '../recipes/interpolate/scores.js';
import { SETTINGS as INTERPOLATE } from '../recipes/interpolate/settings.js';
import { addRecipe, DATA_FLAGS } from './recipe-command.js';

/** Adds a command for each recipe. */
export function addRecipes(program: Command): void {
  addRecipe(program, {
    name: 'downscale',
    summary: 'turn coarse fields into high-resolution ensembles',
    recipe: downscale,
    settings: Object.keys(DOWNSCALE.schema.shape),
    flags: {
      ...DATA_FLAGS,
      '--factor <n>': 'cells along a side of each coarse block (default: 4)',
      '--method <name>': `${METHODS.join(', ')} (default: sfm)`,
      '--input-variables <a,b>': 'the variables to take from --input (default: all)',
      '--window <n>': 'train and generate through windows of this many cells a side',
      '--stride <n>': 'the distance between windows (default: half a window)',
      '--transform <name>': 'auto, log or none (default: auto)',
      '--encoder <name>': '1x1 or songunet (default: 1x1 for sfm, else songunet)',
    },
    trainingFlags: {
      '--input <files...>': 'coarse fields to train on (default: block means of the data)',
    },
    input: 'new coarse fields, with no truth',
    table: scoreTable,
  });
  addRecipe(program, {
    name: 'interpolate',
    summary: 'fill in the times between those of a file',
    recipe: interpolate,
    settings: Object.keys(INTERPOLATE.schema.shape),
    flags: {
      ...DATA_FLAGS,
      '--interval <duration>': 'the time between the given fields (default: 6h)',
    },
    input: 'fields that are one interval apart',
    table: offsetTable,
  });
  addRecipe(program, {
    name: 'forecast',
    summary: 'learn to step fields forward in time',
    recipe: forecast,
    settings: Object.keys(FORECAST.schema.shape),
    flags: {
      ...DATA_FLAGS,
      '--model <name>': `${MODELS.join(', ')} (default: afno)`,
      '--rollout <n>': 'the steps that each training example runs (default: 1)',
      '--horizon <n>': 'the steps to forecast (default: 4)',
    },
    input: 'fields whose last two times start the forecast',
    table: leadTable,
  });
  addRecipe(program, {
    name: 'coastal',
    summary: 'generate, validate and assess flood scenarios on a terrain',
    recipe: coastal,
    settings: Object.keys(COASTAL.schema.shape),
    flags: {
      '--data <file>': 'elevations above mean sea level (default: a made-up coast)',
      '--variables <name>': "the elevation's name (default: the only field)",
      '--assets <file>': 'a CSV or GeoJSON file of what is at risk',
      '--keys <folder>':
        "the private keys, outside the run's folder (default: in your configuration)",
    },
    table: skillTable,
  });
}
