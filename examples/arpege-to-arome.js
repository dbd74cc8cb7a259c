// CorrDiff between two real weather models: hourly rain from ARPEGE (0.1°) to AROME (0.025°), with
// terrain.
// Usage: node examples/arpege-to-arome.js ARPEGE.nc AROME.nc [minutes] [key=value ...]
import { downscale } from '@org/physics-nemo-ts/node';

const [input, data, minutes = '2', ...settings] = process.argv.slice(2);
if (!data) throw new Error('Give the paths of the ARPEGE file and the AROME file.');

const scores = await downscale({
  dir: 'runs/arpege-to-arome',
  input,
  inputVariables: ['tp', 't2m', 'd2m', 'u10', 'v10', 'msl'],
  data,
  variables: ['tp'],
  statics: ['h', 'lsm'],
  method: 'corrdiff',
  window: 64,
  stride: 48,
  members: 4,
  samplingSteps: 5,
  minutes: Number(minutes),
  onNotice: console.error,
  ...Object.fromEntries(settings.map((setting) => setting.split('='))),
});

const { crps, rmse, spreadSkill, bicubic } = scores.variables.tp;
console.log({ times: scores.times, crps, rmse, spreadSkill, bicubic });
