import * as tf from '@tensorflow/tfjs-core';
import { codedResidual } from '../../coastal/model/residual.js';
import { stacked, StormCoding } from '../../coastal/model/storm-coding.js';
import { EnsembleScorer } from '../../metrics/ensemble-scores.js';
import {
  type CoastalScenario,
  FLOOD_DEPTH,
  peakDepth,
} from '../../physics/shallow-water/scenario.js';
import { stillDepth } from '../../physics/shallow-water/terrain.js';
import type { StoredStorm } from './scenario-file.js';
import type { CoastalRun } from './trained-run.js';

/** How near some scenarios come to the solver's. */
export interface FloodSkill {
  /** The overlap of the flooded cells, among those that the tide leaves dry. `null` if none floods. */
  iou: number | null;
  /** Of the depth in metres, wherever water can come. For a single guess it is the MAE. */
  crps: number;
}

/** The skill of all scenarios, the rejected ones too, beside that of simple guesses. */
export interface CoastalSkill extends FloodSkill {
  spreadSkill: number | null;
  /** The root mean square of the shallow-water residual, in wave amplitudes for each frame. */
  residual: number;
  /** That of the solver's own frames, which lie too far apart to give 0. */
  solverResidual: number;
  /** The mean over the training storms. */
  trainingMean: FloodSkill;
  /** Still water at the tide and surge, with no waves. */
  stillWater: FloodSkill;
}

/** Each cell's median of the members' greatest depths. It floods where most of them do. */
export function medianPeak(members: readonly CoastalScenario[]): Float32Array {
  const peaks = members.map(peakDepth);
  return peaks[0].map((_, cell) => {
    const sorted = peaks.map((peak) => peak[cell]).sort((a, b) => a - b);
    return (sorted[(peaks.length - 1) >> 1] + sorted[peaks.length >> 1]) / 2;
  });
}

class Contender {
  readonly scorer: EnsembleScorer;
  private both = 0;
  private either = 0;

  constructor(members: number) {
    this.scorer = new EnsembleScorer(members);
  }

  add(
    { terrain, forcing, frames }: CoastalScenario,
    truePeak: Float32Array,
    reach: Float32Array,
    peak: Float32Array,
    depthsAt: (frame: number) => Float32Array[],
  ) {
    stillDepth(terrain, forcing.tide, forcing.open).forEach((before, cell) => {
      const [found, real] = [peak[cell] > FLOOD_DEPTH, truePeak[cell] > FLOOD_DEPTH];
      if (before > 0) return;
      this.both += Number(found && real);
      this.either += Number(found || real);
    });
    frames.forEach(({ depth }, t) =>
      this.scorer.add(
        depthsAt(t),
        depth.map((h, cell) => (reach[cell] || h > 0 ? h : NaN)),
      ),
    );
  }

  result(): FloodSkill {
    return {
      iou: this.either > 0 ? this.both / this.either : null,
      crps: this.scorer.result().crps,
    };
  }
}

/** Scores storms as they stream by. */
export class SkillTally {
  private readonly contenders: Contender[];
  private readonly squares = { model: [] as number[], solver: [] as number[] };

  constructor(
    members: number,
    private readonly trained: CoastalRun,
    private readonly manning: number,
  ) {
    this.contenders = [members, 1, 1].map((count) => new Contender(count));
  }

  async add({ truth, members }: StoredStorm): Promise<void> {
    const coding = new StormCoding(truth.terrain, truth.forcing);
    const [model, mean, still] = this.contenders;
    const given = [truth, peakDepth(truth), coding.reach] as const;
    model.add(...given, medianPeak(members), (t) => members.map(({ frames }) => frames[t].depth));
    mean.add(...given, this.trained.meanPeak, () => [this.trained.meanDepth]);
    still.add(...given, coding.still, () => [coding.still]);
    const residual = codedResidual([coding], { interval: truth.interval, manning: this.manning });
    for (const scenario of [truth, ...members]) {
      const square = tf.tidy(() =>
        tf.mean(tf.square(residual(stacked([coding], (own) => own.encode(scenario.frames))))),
      );
      const [value] = await square.data().finally(() => square.dispose());
      this.squares[scenario === truth ? 'solver' : 'model'].push(value);
    }
  }

  result(): CoastalSkill {
    const [model, trainingMean, stillWater] = this.contenders.map((contender) =>
      contender.result(),
    );
    const [residual, solverResidual] = Object.values(this.squares).map((squares) =>
      Math.sqrt(squares.reduce((a, b) => a + b) / squares.length),
    );
    const { spreadSkill } = this.contenders[0].scorer.result();
    return { ...model, spreadSkill, residual, solverResidual, trainingMean, stillWater };
  }
}
