// Solar downscaling: surface irradiance from ERA5 (0.25°) to the SARAH satellite product (0.05°).
// The networks also see the sun's zenith angle.
// Usage: node examples/solar.js ERA5.nc SARAH.nc [minutes] [key=value ...]
import { downscale } from '@org/physics-nemo-ts/node';

const [input, data, minutes = '1', ...settings] = process.argv.slice(2);
if (!data) throw new Error('Give the paths of the ERA5 file and the SARAH file.');

const scores = await downscale({
  dir: 'runs/solar',
  input,
  inputVariables: ['ssrd'],
  data,
  variables: ['SIS'],
  // The sample has one day, whose last tenth is night. Use whole days with real data.
  testFrom: '2015-01-01T13:00',
  method: 'corrdiff',
  window: 32,
  members: 4,
  samplingSteps: 5,
  minutes: Number(minutes),
  onNotice: console.error,
  ...Object.fromEntries(settings.map((setting) => setting.split('='))),
});

const { crps, rmse, spreadSkill, bicubic } = scores.variables.SIS;
console.log({ times: scores.times, crps, rmse, spreadSkill, bicubic });
