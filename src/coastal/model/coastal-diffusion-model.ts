import * as tf from '@tensorflow/tfjs-core';
import { ArgumentError, ShapeError } from '../../core/errors.js';
import { checkValue, integer, listOf, object } from '../../core/options.js';
import { showSize } from '../../data/grid.js';
import { logNormalLevels } from '../../diffusion/edm/denoising-loss.js';
import {
  edmCoefficients,
  precondition,
  type Sigma,
  sigmaColumn,
} from '../../diffusion/preconditioning.js';
import { karrasSigmas } from '../../diffusion/schedules.js';
import { solve } from '../../diffusion/solver.js';
import { SongUNet } from '../../models/unet/song-unet.js';
import { Module } from '../../nn/module.js';
import { currentRng, Rng } from '../../ops/rng.js';
import { conservingMass } from '../../physics/shallow-water/balance.js';
import type {
  CoastalScenario,
  Forcing,
  ScenarioGenerator,
  ScenarioRequest,
  Terrain,
} from '../../physics/shallow-water/scenario.js';
import { checkStorm } from '../../physics/shallow-water/storm.js';
import { residualGuidance } from './guidance.js';
import { cflRange, EDM_RANGE } from './noise-range.js';
import { type CoastalDiffusionModelOptions, resolveCoastal } from './options.js';
import { codedResidual } from './residual.js';
import { CONDITION_CHANNELS, StormCoding, stacked } from './storm-coding.js';
import { type Storm, waveCoefficients, waveNoise } from './wave-noise.js';
import { AdaptivePhysicsWeighting } from './weighting.js';

/** Options of {@link CoastalDiffusionModel.loss}. */
export interface CoastalLossOptions {
  /** The source of noise. Default: the current one. */
  rng?: Rng;
  /**
   * The storm that sets the noise's levels and smoothness. Default: the first. Where ranks split a
   * batch, give each the first of the whole batch.
   */
  lead?: Pick<CoastalScenario, 'terrain' | 'forcing'>;
}

const OWNER = 'CoastalDiffusionModel';
const SIGMA_DATA = 1;

/**
 * Draws short sequences of a storm's peak, given the terrain and the forcing. The phases of the waves are
 * what is random.
 *
 * @example
 * const model = new CoastalDiffusionModel();
 * await train({ models: [model], loss: () => model.loss(storms), minutes: 3 });
 * const scenario = await model.sample({ terrain, forcing, seed: 1 });
 */
export class CoastalDiffusionModel
  extends Module<Required<CoastalDiffusionModelOptions>>
  implements ScenarioGenerator
{
  /** How the physics loss follows the noise level. */
  weighting = new AdaptivePhysicsWeighting();
  private readonly net: SongUNet;

  constructor(options: CoastalDiffusionModelOptions = {}) {
    super(resolveCoastal(options));
    const { frames, modelChannels, channelMult, numBlocks } = this.options;
    const channels = { inChannels: 3 * frames + CONDITION_CHANNELS, outChannels: 3 * frames };
    const size = { imgResolution: 64, modelChannels, channelMult, numBlocks };
    this.net = this.addModule(
      'model',
      new SongUNet({ ...channels, ...size, attnResolutions: [], dropout: 0 }),
    );
  }

  /**
   * Estimates the clean `x`, which is the departure from still water in units of the waves.
   *
   * @param x - `[batch, 3 × frames, height, width]`: each level, then each discharge along x, then along y
   * @param condition - `[batch, 10, height, width]`, from {@link CoastalDiffusionModel.condition}
   */
  forward(x: tf.Tensor, sigma: Sigma, condition: tf.Tensor): tf.Tensor {
    return tf.tidy(() => {
      const coefficients = this.coefficients(sigmaColumn(OWNER, sigma, x.shape[0]));
      return precondition(x, coefficients, (scaled, labels) =>
        this.net.forward(tf.concat([scaled, condition], 1), labels),
      );
    });
  }

  /** What the network is told of a storm, `[1, 10, height, width]`. */
  condition(terrain: Terrain, forcing: Forcing): tf.Tensor {
    return stacked([this.codingOf(terrain, forcing)], (coding) => coding.condition());
  }

  /**
   * The denoising loss of some scenarios on terrains of one size, plus the physics loss: a scalar.
   */
  loss(
    scenarios: readonly CoastalScenario[],
    { rng = currentRng(), lead }: CoastalLossOptions = {},
  ): tf.Tensor {
    const { physicsWeight } = this.options;
    const codings = this.checked(scenarios).map(({ terrain, forcing }) =>
      this.codingOf(terrain, forcing),
    );
    const { logMean, logDeviation } = this.rangeOf(lead ?? codings[0]);
    return tf.tidy(() => {
      const [condition, reach] = [
        stacked(codings, (own) => own.condition()),
        stacked(codings, (own) => own.reach),
      ];
      const clean = stacked(codings, (own, i) => own.encode(scenarios[i].frames));
      const sigma = logNormalLevels(logMean, logDeviation, SIGMA_DATA).draw(rng, [
        codings.length,
        1,
        1,
        1,
      ]);
      const noise = this.noise(
        rng,
        codings,
        scenarios.map(({ waves }) => waves),
        lead,
      );
      const estimate = tf.mul(
        this.forward(tf.add(clean, tf.mul(noise, sigma)), sigma, condition),
        reach,
      );
      const error = tf.mean(
        tf.square(tf.div(tf.sub(estimate, clean), this.coefficients(sigma).out)),
      );
      if (physicsWeight === 0) return error;
      const squares = tf.square(codedResidual(codings, this.options)(estimate));
      return tf.add(
        error,
        tf.mul(tf.mean(tf.mul(squares, this.weighting.weight(sigma))), physicsWeight),
      );
    });
  }

  /** One scenario, which depends on the seed alone. */
  async sample({
    terrain,
    forcing,
    seed,
    onProgress,
    signal,
  }: ScenarioRequest): Promise<CoastalScenario> {
    const { interval, constrainedNoise, samplingSteps, guidanceSteps, conserveMass } = this.options;
    const coding = this.codingOf(terrain, forcing);
    const rng = new Rng(checkValue(OWNER, 'seed', seed, integer(0)));
    const waves = { seed: Math.floor(rng.next() * 2 ** 48), start: 0 };
    const { min, max } = this.rangeOf(coding);
    const [condition, reach] = [
      stacked([coding], (own) => own.condition()),
      stacked([coding], (own) => own.reach),
    ];
    const spent = [condition, reach];
    try {
      const start = tf.tidy(() =>
        tf.mul(this.noise(rng, [coding], [waves]), max + Number(constrainedNoise)),
      );
      const guidance = residualGuidance(codedResidual([coding], this.options), {
        steps: guidanceSteps,
      });
      const denoise = (x: tf.Tensor, sigma: number) =>
        tf.mul(this.forward(x, sigma, condition), reach);
      const sigmas = karrasSigmas({ steps: samplingSteps, min, max });
      // Paths through waves are nearly straight, and Heun's second slope would overshoot a guided estimate.
      const solver = constrainedNoise || guidanceSteps > 0 ? 'euler' : 'heun';
      spent.push(await solve(denoise, start, sigmas, { solver }, { guidance, onProgress, signal }));
      const scenario = {
        terrain,
        forcing,
        interval,
        frames: coding.decode(await spent[2].data<'float32'>()),
      };
      return conserveMass ? conservingMass(scenario) : scenario;
    } finally {
      tf.dispose(spent);
    }
  }

  private codingOf(terrain: Terrain, forcing: Forcing): StormCoding {
    checkStorm(OWNER, terrain, forcing);
    const step = 2 ** (this.options.channelMult.length - 1);
    if (terrain.height % step === 0 && terrain.width % step === 0)
      return new StormCoding(terrain, forcing);
    throw new ShapeError(
      `${OWNER}: the terrain is ${showSize(terrain)}, but its sides must be multiples of ${step}.`,
    );
  }

  private checked(scenarios: readonly CoastalScenario[]): readonly CoastalScenario[] {
    const describe = (frames: number, interval: number) => `${frames} frames ${interval} s apart`;
    const wanted = describe(this.options.frames, this.options.interval);
    for (const { frames, interval, terrain } of checkValue(
      OWNER,
      'scenarios',
      scenarios,
      listOf(object<CoastalScenario>()),
    )) {
      if (describe(frames?.length, interval) !== wanted)
        throw new ShapeError(
          `${OWNER}: a scenario has ${describe(frames?.length, interval)}, but the model has ${wanted}.`,
        );
      const [own, first] = [terrain, scenarios[0].terrain].map(
        (t) => `${showSize(t)} cells of ${t.dy}×${t.dx} m`,
      );
      if (own !== first)
        throw new ShapeError(`${OWNER}: one batch has terrains of ${first}, and of ${own}.`);
    }
    return scenarios;
  }

  private rangeOf({ terrain, forcing }: Storm) {
    return this.options.cflSchedule ? cflRange(terrain, forcing, this.options.interval) : EDM_RANGE;
  }

  private coefficients(sigma: tf.Tensor) {
    return this.options.constrainedNoise
      ? waveCoefficients(sigma)
      : edmCoefficients(sigma, SIGMA_DATA);
  }

  private noise(
    rng: Rng,
    codings: readonly StormCoding[],
    waves: CoastalScenario['waves'][],
    lead?: Storm,
  ): tf.Tensor {
    const [{ constrainedNoise, frames }, { height, width }] = [this.options, codings[0].terrain];
    if (!constrainedNoise) return rng.normal([codings.length, 3 * frames, height, width]);
    if (waves.every((own) => own !== undefined))
      return waveNoise(rng, codings, waves, this.options, lead);
    throw new ArgumentError(
      `${OWNER}: constrainedNoise needs each scenario's waves, which simulateStorm gives. For other data, turn it off.`,
    );
  }
}
