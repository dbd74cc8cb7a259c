import * as tf from '@tensorflow/tfjs';
import { codedResidual } from '../../src/coastal/model/residual.js';
import { stacked, StormCoding } from '../../src/coastal/model/storm-coding.js';
import { smoothNoise, waveNoise } from '../../src/coastal/model/wave-noise.js';
import {
  AdaptivePhysicsWeighting,
  CoastalDiffusionModel,
  coastalValidators,
  loadModel,
  residualGuidance,
  Rng,
  serializeModel,
  simulateStorm,
} from '../../src/index.js';
import { conservingMass, volumeBalance } from '../../src/physics/shallow-water/balance.js';
import { linearWaves } from '../../src/physics/shallow-water/linear-waves.js';
import { drawSwell } from '../../src/physics/shallow-water/swell.js';
import { syntheticCoast } from '../../src/recipes/coastal/synthetic-coast.js';
import { expectClose, expectNoLeak, noise } from '../support/tensors.js';

const terrain = syntheticCoast(1, 600);
const forcing = {
  open: ['west'] as const,
  tide: 0.5,
  surge: 1,
  waveAmplitude: 0.2,
  wavePeriod: 90,
};
const storm = await simulateStorm({ terrain, forcing });
const changed = (change) => ({
  ...storm,
  frames: storm.frames.map((frame, t) => ({ ...frame, ...change(frame, t) })),
});
const rms = (x) => tf.sqrt(tf.mean(tf.square(x))).arraySync() as number;

describe('the validators', () => {
  async function dissenters(scenario, rules = {}) {
    const context = {
      policy: { rules, quorum: 1, validators: {} },
      metadata: {},
      signal: new AbortController().signal,
    };
    const verdicts = await Promise.all(
      coastalValidators().map(async (v) => [v.name, await v.validate(scenario, context)] as const),
    );
    return verdicts.filter(([, { approved }]) => !approved).map(([name]) => name);
  }
  const raised = (depth, by) => ({ depth: depth.map((h) => (h > 0 ? h + by : 0)) });

  test.each([
    [0, 0, 90],
    [0.5, 0.3, 70],
    [3, 0.2, 130],
  ])(
    'accept the solver, with a surge of %d and waves of %d',
    async (surge, waveAmplitude, wavePeriod) =>
      expect(
        await dissenters(
          await simulateStorm({
            terrain,
            forcing: { ...forcing, surge, waveAmplitude, wavePeriod },
          }),
        ),
      ).toEqual([]),
  );

  test.each([
    ['water added to one frame', 'mass', ({ depth }, t) => t === 4 && raised(depth, 0.05)],
    ['water added to every frame', 'boundaries', ({ depth }) => raised(depth, 1.5)],
    [
      'a puddle on a hill',
      'boundaries',
      ({ depth }) => ({ depth: depth.map((h, i) => (terrain.bed[i] > 3.7 ? 0.3 : h)) }),
    ],
    [
      'a current that starts by itself',
      'energy',
      ({ depth, dischargeY }, t) => ({
        dischargeY: dischargeY.map((q, i) => q + 0.08 * t * depth[i]),
      }),
    ],
    [
      'a current in every frame',
      'energy',
      ({ depth }) => ({ dischargeY: depth.map((h) => 2 * h) }),
    ],
    [
      'a jet',
      'policy',
      ({ depth, dischargeX }) => ({ dischargeX: dischargeX.with(2, 20 * depth[2]) }),
    ],
  ])('reject %s', async (_, name, change) =>
    expect(await dissenters(changed(change))).toContain(name),
  );

  test.each([NaN, Infinity, -1])('each reject a depth of %d', async (value) =>
    expect(
      await dissenters(changed(({ depth }) => ({ depth: depth.with(7, value) }))),
    ).toHaveLength(4),
  );

  test("hold a storm to the policy's ranges", async () =>
    expect(await dissenters(storm, { levelRange: [0, 1] })).toEqual(['policy']));
});

test('the projection balances the books, and leaves dry land dry', () => {
  const leaky = changed(({ depth }, t) => ({ depth: depth.map((h) => h * (1 + 0.002 * t)) }));
  const mended = conservingMass(leaky);
  const { held, received } = volumeBalance(mended);
  expectClose(
    held.map((volume, t) => volume - received[t]),
    held.map(() => held[0]),
    1e-7,
  );
  expect(mended.frames[0].depth.every((h, i) => h === 0 || leaky.frames[0].depth[i] > 0)).toBe(
    true,
  );
});

describe('the physics terms', () => {
  const coding = new StormCoding(terrain, forcing);
  const residual = codedResidual([coding], { interval: 6, manning: 0.025 });
  const coded = (frames) => stacked([coding], () => coding.encode(frames));

  test("the solver's frames survive the coding, and obey the equations only in their own order", () => {
    expectClose(coding.decode(coding.encode(storm.frames))[3].depth, storm.frames[3].depth, 2e-3);
    expect(rms(residual(coded(storm.frames)))).toBeLessThan(
      rms(residual(coded(storm.frames.toReversed()))) / 8,
    );
  });

  test('guidance brings a rough sample nearer to the equations and to the truth, but only late', () => {
    const clean = coded(storm.frames);
    const rough = tf.add(clean, tf.mul(noise(clean.shape), 0.1));
    const guide = (sigma) => tf.tidy(() => residualGuidance(residual)((x) => x, rough, sigma));
    expect(rms(residual(guide(0.01)))).toBeLessThan(rms(residual(rough)) / 2);
    expect(rms(tf.sub(guide(0.01), clean))).toBeLessThan(0.095);
    expectClose(guide(5), rough, 0);
  });

  test('smooth noise has unit variance, and the correlation of its Gaussian', () => {
    const x = smoothNoise(new Rng(1), [16, 12, 8, 40], terrain, 2 * terrain.dx);
    const [here, beside] = [10, 12].map((from) => tf.slice(x, [0, 0, 0, from], [-1, -1, -1, 16]));
    expect(rms(x)).toBeCloseTo(1, 1);
    expect((tf.mean(tf.mul(here, beside)).arraySync() as number) / rms(here) ** 2).toBeCloseTo(
      Math.exp(-1 / 4),
      1,
    );
  });

  test('small linear waves are those of the solver, and noise made of them nearly obeys the equations', async () => {
    const [gentle, timing] = [
      { ...forcing, waveAmplitude: 0.02 },
      { frames: 10, interval: 6, manning: 0.025 },
    ];
    const basin = { ...terrain, bed: terrain.bed.map(() => -6) };
    const own = new StormCoding(basin, gentle);
    const ripples = linearWaves(
      basin,
      gentle,
      own.still,
      drawSwell(basin, gentle, new Rng(0)),
      timing,
    );
    const full = own.encode((await simulateStorm({ terrain: basin, forcing: gentle })).frames);
    expect(rms(tf.sub(own.encodeRipples(ripples), full))).toBeLessThan(0.15 * rms(full));
    const waves = waveNoise(new Rng(1), [coding], [{ seed: 1, start: 0 }], timing);
    expect(rms(residual(waves))).toBeLessThan(rms(residual(noise(waves.shape))) / 10);
  });

  test('physics weighs most where there is least noise', () =>
    expectClose(new AdaptivePhysicsWeighting().weight(tf.tensor([0, 1, 1e4])), [2, 1.05, 0.1]));
});

describe('the model', () => {
  const options = { modelChannels: 8, channelMult: [1, 1], samplingSteps: 2, guidanceSteps: 1 };
  const request = { terrain, forcing, seed: 3 };

  test('draws by its seed alone, after saving too, and leaves no tensor', async () => {
    const model = new CoastalDiffusionModel(options).eval();
    const first = await model.sample(request);
    const again = (await loadModel(await serializeModel(model))) as CoastalDiffusionModel;
    await expectNoLeak(async () => expect(await again.sample(request)).toEqual(first));
    expect(await model.sample({ ...request, seed: 4 })).not.toEqual(first);
  });

  test('has a physics loss with gradients', () => {
    const [plain, guided] = [0, 1].map(
      (physicsWeight) => new CoastalDiffusionModel({ ...options, physicsWeight }),
    );
    guided.loadStateDict(plain.stateDict());
    const [a, b] = [plain, guided].map((model) =>
      tf.variableGrads(
        () => model.loss([storm], { rng: new Rng(1) }) as tf.Scalar,
        model.parameters(),
      ),
    );
    expect(b.value.arraySync()).toBeGreaterThan(a.value.arraySync());
    expect(
      rms(tf.sub(Object.values(b.grads).at(-1), Object.values(a.grads).at(-1))),
    ).toBeGreaterThan(0);
  });

  test('names what does not fit', async () => {
    expect(() => new CoastalDiffusionModel({ ...options, frames: 4 }).loss([storm])).toThrow(
      /10 frames 6 s apart, but the model has 4/,
    );
    await expect(
      new CoastalDiffusionModel({ ...options, channelMult: [1, 1, 1, 1, 1, 1, 1] }).sample(request),
    ).rejects.toThrow(/multiples of 64/);
  });
});
