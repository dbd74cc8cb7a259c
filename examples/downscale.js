// Downscales a NetCDF file from a program: node examples/downscale.js FILE.nc [minutes]
import { downscale } from '@org/physics-nemo-ts/node';

const [data, minutes = '1'] = process.argv.slice(2);
const scores = await downscale({
  dir: 'runs/example',
  data,
  factor: 4,
  minutes: Number(minutes),
  onNotice: console.error,
});

for (const [name, { crps, bicubic }] of Object.entries(scores.variables)) {
  console.log(
    `${name}: CRPS ${crps.toPrecision(3)}, against ${bicubic.mae.toPrecision(3)} for bicubic`,
  );
}
