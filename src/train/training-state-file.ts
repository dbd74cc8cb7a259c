import { toArray, toTensor } from '../checkpoint/tensors.js';
import { FormatError } from '../core/errors.js';
import { NumericArray } from '../formats/numeric-array.js';
import { readTorch, writeTorch } from '../formats/torch.js';
import { checkVersion } from '../formats/version.js';
import { readZip } from '../formats/zip.js';
import type { LossPoint, TrainingState } from './training-options.js';

const VERSION = 1;
/** Our own entries sit under this key, beside the ones that PhysicsNeMo reads. */
const OURS = 'physics_nemo_ts';

/** All of `state` but the models, laid out as PhysicsNeMo's `checkpoint.<rank>.<epoch>.pt`. */
export async function encodeTrainingState(state: TrainingState): Promise<Uint8Array> {
  const { optimizer, ema, record, learningRate } = state;
  const moments = new Map<number, object>();
  for (const [i, { steps, mean, square }] of optimizer.moments) {
    const step = new NumericArray([], Float32Array.of(steps));
    moments.set(i, { step, exp_avg: await toArray(mean), exp_avg_sq: await toArray(square) });
  }
  const { betas, eps, weightDecay } = optimizer.options;
  const group = {
    lr: learningRate,
    betas,
    eps,
    weight_decay: weightDecay,
    decoupled_weight_decay: true,
    amsgrad: false,
    params: [...optimizer.parameters.keys()],
  };
  return writeTorch({
    optimizer_state_dict: { state: moments, param_groups: [group] },
    epoch: record.steps,
    metadata: {},
    [OURS]: {
      version: VERSION,
      seconds: record.seconds,
      skipped_steps: record.skippedSteps,
      training_loss: record.trainingLoss,
      validation_loss: record.validationLoss,
      ema: ema && (await Promise.all(ema.averages.map(toArray))),
    },
  });
}

function entry<T>(dict: unknown, key: string, test: (value: unknown) => boolean): T {
  const value: unknown = dict instanceof Map ? dict.get(key) : undefined;
  if (test(value)) return value as T;
  throw new FormatError(`its entry "${key}" is missing, or does not fit these models`);
}

const isDict = (value: unknown) => value instanceof Map;
const isNumber = (value: unknown) => typeof value === 'number';

/** The inverse of {@link encodeTrainingState}: checks everything, and returns how to apply it. */
export function decodeTrainingState(bytes: Uint8Array, state: TrainingState): () => void {
  const { optimizer, ema, record } = state;
  const fits = (i: number) => (value: unknown) =>
    value instanceof NumericArray && String(value.shape) === String(optimizer.parameters[i]?.shape);
  const root = readTorch(readZip(bytes));
  const ours = entry(root, OURS, isDict);
  checkVersion(entry(ours, 'version', isNumber), VERSION);

  const saved = entry<Map<number, unknown>>(
    entry(root, 'optimizer_state_dict', isDict),
    'state',
    isDict,
  );
  const moments = [...saved].map(([i, dict]) => ({
    i,
    steps: entry<NumericArray>(dict, 'step', (value) => value instanceof NumericArray).values[0],
    mean: entry<NumericArray>(dict, 'exp_avg', fits(i)),
    square: entry<NumericArray>(dict, 'exp_avg_sq', fits(i)),
  }));
  const fitsAll = (list: unknown) =>
    Array.isArray(list) && optimizer.parameters.every((_, i) => fits(i)(list[i]));
  const averages = ema ? entry<NumericArray[]>(ours, 'ema', fitsAll) : [];
  const progress = {
    steps: entry<number>(root, 'epoch', isNumber),
    seconds: entry<number>(ours, 'seconds', isNumber),
    skippedSteps: entry<number>(ours, 'skipped_steps', isNumber),
    trainingLoss: entry<LossPoint[]>(ours, 'training_loss', Array.isArray),
    validationLoss: entry<LossPoint[]>(ours, 'validation_loss', Array.isArray),
  };

  return () => {
    optimizer.dispose();
    for (const { i, steps, mean, square } of moments) {
      optimizer.moments.set(i, { steps, mean: toTensor(mean), square: toTensor(square) });
    }
    ema?.replace(averages.map(toTensor));
    Object.assign(record, progress);
  };
}
