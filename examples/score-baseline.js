// Reads a field from any supported file, and scores a baseline for its last time: the ensemble of
// the four times before. Usage: node examples/score-baseline.js FILE [variable]
import * as tf from '@tensorflow/tfjs';
import { crps, init, radialSpectrum, rmse, spreadSkill } from '@org/physics-nemo-ts';
import { openDataset } from '@org/physics-nemo-ts/node';

const [path, variable] = process.argv.slice(2);
if (!path) throw new Error('Give the path of a NetCDF, HDF5, Zarr or NumPy file.');

await init();
const data = await openDataset(path);
const series = await data.fields(variable ? [variable] : undefined);
const { channels, grid, time } = series;
const fields = [];
for (let index = time.values.length - 5; index < time.values.length; index++) {
  const [plane] = await series.read(index);
  fields.push(tf.tensor(plane, [grid.height, grid.width]));
}
data.close();

const [members, truth] = [tf.stack(fields.slice(0, 4)), fields[4]];
const { frequency, power } = await radialSpectrum(truth);
console.log(`${channels[0].name} at ${time.dates?.at(-1)}, on ${truth.shape.join('×')} cells`);
console.log({
  rmse: rmse(members.mean(0), truth).arraySync(),
  crps: crps(members, truth, { biased: false }).mean().arraySync(),
  spreadSkill: await spreadSkill(members, truth),
  strongestWavelength: 1 / frequency[power.indexOf(Math.max(...power))],
});
