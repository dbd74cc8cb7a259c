// Runs the page's commands, one at a time, and reports what there is to draw.
import { init, Rng, serializeModel } from '@org/physics-nemo-ts';
import { Downscaler } from './downscaler.js';
import { drawPair } from './dye.js';

const STEPS_BETWEEN_LOOKS = 50;

const tell = (kind, details) => postMessage({ kind, ...details });
let model;
let field = 0;

function use(next) {
  model?.dispose();
  model = next;
}

/** Shows the current field, and samples it. Training never draws from this seed. */
function look(listeners) {
  const [rng, { size }] = [new Rng(1).fork(field), model];
  const pair = drawPair(size, rng);
  tell('field', { ...pair, size });
  const onMembers = (members, errors) => {
    const score =
      errors &&
      `The ensemble's CRPS is ${errors.ensembleError.toFixed(3)}. ` +
        `The coarse input's mean error is ${errors.coarseError.toFixed(3)}. Lower is better.`;
    tell('members', { members, size, score });
  };
  return model.sample(pair, rng, { onMembers, ...listeners });
}

async function lookWithProgress(signal, done) {
  const onProgress = ({ fraction }) => tell('progress', { fraction, text: 'Sampling…' });
  await look({ signal, onProgress });
  tell('progress', { fraction: 1, text: done });
}

const COMMANDS = {
  async start({ backend }) {
    tell('backend', await init({ backend }));
    const size = [32, 32];
    tell('field', { ...drawPair(size, new Rng(1).fork(field)), size });
  },
  async train({ steps }, signal) {
    use(Downscaler.untrained());
    tell('progress', { fraction: 0, text: 'Training…' });
    const { seconds } = await model.train({
      steps,
      signal,
      validate: () => look({ signal }),
      validateEvery: STEPS_BETWEEN_LOOKS,
      onProgress: ({ fraction, step, loss }) =>
        tell('progress', { fraction, text: `Step ${step} of ${steps}, loss ${loss.toFixed(2)}` }),
    });
    tell('progress', {
      fraction: 1,
      text: `Trained for ${steps} steps, in ${seconds.toFixed(0)} s.`,
    });
  },
  sample(_, signal) {
    field++;
    return lookWithProgress(signal, 'Sampled a new field.');
  },
  async open({ files }, signal) {
    use(await Downscaler.open(files));
    await lookWithProgress(signal, `Sampled with ${files.map(({ name }) => name).join(' and ')}.`);
  },
  save: async () => tell('file', { bytes: await serializeModel(model.denoiser) }),
};

let queue = Promise.resolve();
let controller;
let started = false;

async function perform(request, signal) {
  if (started) tell('controls', { busy: true });
  try {
    await COMMANDS[request.command](request, signal);
    started = true;
  } catch (error) {
    if (signal.aborted) tell('progress', { fraction: 0, text: 'Stopped.' });
    else tell('error', { message: error.message });
  }
  if (started) tell('controls', { busy: false, hasModel: model !== undefined });
}

// Any request stops the one before it.
self.onmessage = ({ data }) => {
  controller?.abort();
  const { signal } = (controller = new AbortController());
  if (data.command !== 'stop') queue = queue.then(() => perform(data, signal));
};
