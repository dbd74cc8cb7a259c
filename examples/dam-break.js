// Breaks a dam with the shallow-water solver, and checks the flow against Ritter's exact solution,
// the mass budget and the continuity equation.
import * as tf from '@tensorflow/tfjs';
import {
  FiniteDifferences,
  init,
  shallowWaterBudget,
  shallowWaterResidual,
  ShallowWaterSolver,
  timeDerivative,
} from '@org/physics-nemo-ts';

await init();
const [height, width] = [4, 200];
const bed = new Float32Array(height * width);
const terrain = { height, width, dx: 1, dy: 1, x0: 0, y0: 0, bed };
const initial = { depth: bed.map((_, cell) => (cell % width < 100 ? 1 : 0)) };
const solver = new ShallowWaterSolver({ terrain, initial, manning: 0 });

const frames = [9.5, 10, 10.5].map((seconds) => solver.advanceTo(seconds).state());
const atDam = (frames[1].depth[99] + frames[1].depth[100]) / 2;
console.log(`Depth at the dam: ${atDam.toFixed(3)} m (exactly 4/9, or 0.444)`);

const field = (name) => tf.stack(frames.map((frame) => tf.tensor(frame[name], [height, width])));
const [depth, discharge] = [field('depth'), [field('dischargeX'), field('dischargeY')]];
const grid = new FiniteDifferences({ height, width });
const { mass } = shallowWaterBudget(grid, { depth, discharge });
console.log(`Water: ${mass.arraySync()[2].toFixed(1)} m³ (400 at the start)`);

const rate = (values) => timeDerivative(values, { step: 0.5 });
const terms = { depth, discharge, depthRate: rate(depth), dischargeRate: discharge.map(rate) };
const { continuity } = shallowWaterResidual(grid, terms);
const percent = continuity.abs().sum().div(terms.depthRate.abs().sum()).mul(100);
console.log(`Continuity residual: ${percent.arraySync().toFixed(1)}% of the depth's change`);
