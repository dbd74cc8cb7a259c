import * as tf from '@tensorflow/tfjs';
import { fromPython } from '../../src/checkpoint/python-arguments.js';
import { anomalyCorrelation, deterministicSampler, VELoss, VPLoss } from '../../src/index.js';
import { peer } from '../support/processes.js';
import { relativeError, noise as draw } from '../support/tensors.js';

test("sampler options, the VP and VE losses and anomaly correlation give PhysicsNeMo's numbers", async () => {
  const [x, noise, uniform, lat] = [
    draw([2, 1, 3, 4]),
    draw([2, 1, 3, 4], 1),
    tf.tensor([0.3, 0.9], [2, 1, 1, 1]),
    [70.5, 20, -5],
  ];
  const samplers = ['vp', 've', 'iddpm', 'edm'].flatMap((discretization) => [
    { discretization, num_steps: 9, solver: 'euler', schedule: 've' },
    { discretization, num_steps: 7, schedule: 'vp', scaling: 'vp' },
    { discretization, num_steps: 8, alpha: 0.8, S_churn: 9, S_min: 0.1, S_max: 30, S_noise: 1.1 },
  ]);
  const request = {
    x: x.arraySync(),
    noise: noise.arraySync(),
    uniform: uniform.arraySync(),
    lat,
    samplers,
  };
  const theirs = peer('run_diffusion.py', JSON.stringify(request));

  const net = { denoise: (image, sigma) => image.div(sigma.square().add(1)).tanh() };
  const rng = { normal: () => noise.clone(), uniform: () => uniform.clone() };
  const ours = [];
  for (const options of samplers)
    ours.push(await deterministicSampler(net, x, x, { ...fromPython(options), rng }));
  for (const loss of [new VPLoss(), new VELoss()])
    ours.push(loss.forward(net, x, undefined, { rng }));
  ours.push(anomalyCorrelation(x, noise, x.slice(0, 1).square(), lat));
  const errors = ours.map((result, i) => [samplers[i] ?? i, relativeError(result, theirs[i])]);
  expect(errors.filter(([, error]) => !(error < 1e-4))).toEqual([]);
});
