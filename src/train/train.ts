import { TrainingError } from '../core/errors.js';
import { checkValue, nonNegative } from '../core/options.js';
import { breathe } from '../core/progress.js';
import { Rng, withRng } from '../ops/rng.js';
import { groupOf, type ProcessGroup } from '../parallel/process-group.js';
import { Adam } from './adam.js';
import { Ema } from './ema.js';
import { GradientSum } from './gradients.js';
import { LoggerSet } from './loggers/logger-set.js';
import { copyFirstRank, dataGroup, ofFirstRank, onAnyRank, shareOf } from './ranks.js';
import {
  resolveTrainOptions,
  type TrainingRecord,
  type TrainingState,
  type TrainOptions,
} from './training-options.js';

const STEPS_PER_POINT = 10;
const MOST_SKIPS_IN_A_ROW = 25;
const [DATA_STREAM, NOISE_STREAM] = [0, 1];

class Trainer<Batch> {
  private readonly options: ReturnType<typeof resolveTrainOptions<Batch>>;
  private readonly state: TrainingState;
  private readonly group: ProcessGroup;
  readonly loggers: LoggerSet;

  constructor(given: TrainOptions<Batch>) {
    this.options = resolveTrainOptions(given);
    const { models, adam, ema } = this.options;
    this.loggers = new LoggerSet(
      groupOf().rank === 0 ? this.options.loggers : [],
      this.options.onNotice,
    );
    const parameters = models.flatMap((model) => model.parameters());
    this.group = dataGroup(this.options.group, parameters);
    copyFirstRank(models);
    this.state = {
      models,
      optimizer: new Adam(parameters, adam),
      ema: ema && new Ema(parameters, ema),
      record: { steps: 0, skippedSteps: 0, seconds: 0, trainingLoss: [], validationLoss: [] },
      recentLosses: [],
      skipsInARow: 0,
    };
  }

  async run(): Promise<TrainingRecord> {
    const { checkpoints, signal } = this.options;
    const { state } = this;
    await checkpoints?.restore(state);
    // Constants that the caller names come before those of a checkpoint.
    const named = Object.entries(this.options.adam ?? {}).filter(([, x]) => x !== undefined);
    Object.assign(state.optimizer.options, Object.fromEntries(named));
    const { record } = state;
    this.loggers.start({ step: record.steps });
    const origin = performance.now() / 1000 - record.seconds;
    let saved = { steps: record.steps, seconds: record.seconds };

    this.setTraining(true);
    while (this.fraction() < 1) {
      // An abort takes effect once every step is saved.
      if (record.steps === saved.steps && onAnyRank(signal?.aborted)) {
        signal?.throwIfAborted();
        throw new TrainingError('Training was aborted on another rank.');
      }
      await this.step(() => ([record.seconds] = ofFirstRank(performance.now() / 1000 - origin)));
      await breathe();
      const due = record.seconds - saved.seconds >= (checkpoints?.everySeconds ?? Infinity);
      if (onAnyRank(due || signal?.aborted) || this.fraction() >= 1) {
        await checkpoints?.save(state);
        saved = { steps: record.steps, seconds: record.seconds };
      }
    }
    state.ema?.swap();
    this.setTraining(false);
    return record;
  }

  dispose(): void {
    this.state.optimizer.dispose();
    this.state.ema?.dispose();
  }

  private fraction(): number {
    const { steps = Infinity, minutes = Infinity } = this.options;
    const { record } = this.state;
    return Math.min(1, Math.max(record.steps / steps, record.seconds / 60 / minutes));
  }

  private async step(readClock: () => void): Promise<void> {
    const { learningRate: schedule, validateEvery, onProgress } = this.options;
    const { record } = this.state;
    const position = { step: record.steps, fraction: this.fraction() };
    const rate = typeof schedule === 'number' ? schedule : schedule(position);
    const learningRate = checkValue('train', 'the scheduled learning rate', rate, nonNegative());
    this.state.optimizer.learningRate = learningRate;

    const { loss, gradientNorm } = await this.descend();
    const step = ++record.steps;
    readClock();
    const fraction = this.fraction();
    if ((step % STEPS_PER_POINT === 0 || fraction === 1) && this.state.recentLosses.length > 0) {
      const total = this.state.recentLosses.reduce((a, b) => a + b);
      record.trainingLoss.push([step, total / this.state.recentLosses.length]);
      this.state.recentLosses = [];
    }
    const validated = step % validateEvery === 0 || fraction === 1 ? await this.validate() : {};
    this.loggers.log(step, { loss, learningRate, gradientNorm, ...validated });
    const [{ skippedSteps }, validationLoss] = [record, record.validationLoss.at(-1)?.[1]];
    onProgress?.({
      fraction,
      step,
      loss,
      learningRate,
      gradientNorm,
      skippedSteps,
      validationLoss,
    });
  }

  /** One update from `accumulation` batches, or none if their loss or gradient is not finite. */
  private async descend(): Promise<{ loss: number; gradientNorm: number }> {
    const { accumulation, clipNorm } = this.options;
    const { optimizer, ema, record } = this.state;
    const sum = new GradientSum(optimizer.parameters, this.group);
    try {
      for (let i = 0; i < accumulation; i++)
        await this.addBatch(sum, record.steps * accumulation + i);
      const { totals, scale } = sum.summarise(clipNorm);
      optimizer.update(sum.gradients, scale);
      ema?.updateIf(scale);
      // The one read from the device, once the whole step is in its queue.
      const [loss, gradientNorm] = await totals.data();
      if (Number.isFinite(loss + gradientNorm)) {
        this.state.recentLosses.push(loss);
        this.state.skipsInARow = 0;
      } else {
        optimizer.uncount(sum.gradients);
        this.skip();
      }
      return { loss, gradientNorm };
    } finally {
      sum.dispose();
    }
  }

  /** Adds this rank's rows of a batch, or else a whole batch of its own. */
  private async addBatch(sum: GradientSum, turn: number): Promise<void> {
    const { batch: load, loss: lossOf, batchSize, seed } = this.options;
    const { rank, size } = this.group;
    const share = batchSize ? shareOf(this.group, batchSize) : undefined;
    const index = share ? turn : turn * size + rank;
    const [dataRng, noiseRng] = [DATA_STREAM, NOISE_STREAM].map((stream) =>
      new Rng(seed).fork(stream, index).forRows(share?.rows),
    );
    const { first = 0, count = 0 } = share?.rows ?? {};
    const rows = Array.from({ length: count }, (_, i) => first + i);
    const batch = (await load?.(index, dataRng, rows)) as Batch;
    sum.add(() => withRng(noiseRng, () => lossOf(batch)), share?.weight ?? 1 / size);
  }

  private skip(): void {
    const { record } = this.state;
    record.skippedSteps++;
    if (++this.state.skipsInARow < MOST_SKIPS_IN_A_ROW) return;
    throw new TrainingError(
      `Training stopped at step ${record.steps + 1}: the loss or its gradient was not finite ` +
        `${MOST_SKIPS_IN_A_ROW} times in a row. Lower the learning rate, or check the data for NaN.`,
    );
  }

  private async validate(): Promise<{ validationLoss?: number }> {
    const { validate } = this.options;
    const { ema, record } = this.state;
    if (!validate) return {};
    ema?.swap();
    this.setTraining(false);
    try {
      const [validationLoss] = ofFirstRank(await validate());
      record.validationLoss.push([record.steps, validationLoss]);
      return { validationLoss };
    } finally {
      this.setTraining(true);
      ema?.swap();
    }
  }

  private setTraining(training: boolean): void {
    for (const model of this.state.models) model.train(training);
  }
}

/**
 * The training loop: Adam, with gradient accumulation and clipping, a moving average of the
 * weights, validation and checkpoints. It leaves the models in evaluation mode. With `steps`, the
 * result depends on the seed alone, whether or not the run was interrupted.
 *
 * Once `DistributedManager` has joined several ranks, it is data-parallel: see `batchSize` and `group`.
 * All ranks call it, and start from the weights of rank 0.
 *
 * @example
 * await train({ models: [net], loss: () => tf.squaredDifference(net.forward(x), y), steps: 500 });
 */
export async function train<Batch = undefined>(
  options: TrainOptions<Batch>,
): Promise<TrainingRecord> {
  const trainer = new Trainer(options);
  let record: TrainingRecord | undefined;
  try {
    return (record = await trainer.run());
  } finally {
    trainer.dispose();
    const failure = options.signal?.aborted ? 'interrupted' : 'failed';
    await trainer.loggers.close(record ? 'finished' : failure);
  }
}
