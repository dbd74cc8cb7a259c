// Only draws and listens. The worker does all the computing, so the page never stalls.
import { interpolateRdBu } from 'd3-scale-chromatic';

/** Sampling can be quicker than the eye, so its steps are shown at this pace. */
const FRAME_MS = 70;
const PALETTE = Array.from({ length: 256 }, (_, i) => [
  ...interpolateRdBu(1 - i / 255)
    .match(/\d+/g)
    .map(Number),
  255,
]);

const $ = (id) => document.getElementById(id);
const query = new URLSearchParams(location.search);
const worker = new Worker('worker.js', { type: 'module' });
let frames = [];

/** Paints values from -1.25 to 1.25. */
function draw(canvas, values, [height, width]) {
  const colour = (value) => PALETTE[Math.min(255, Math.max(0, Math.round(128 + 102 * value)))];
  const pixels = Uint8ClampedArray.from([...values].flatMap((value) => colour(value || 0)));
  Object.assign(canvas, { width, height });
  canvas.getContext('2d').putImageData(new ImageData(pixels, width), 0, 0);
}

setInterval(() => frames.shift()?.(), FRAME_MS);

function setControls({ busy, hasModel }) {
  $('stop').disabled = !busy;
  $('train').disabled = $('open').disabled = busy;
  $('sample').disabled = $('save').disabled = busy || !hasModel;
}

const MESSAGES = {
  backend({ backend, device, threads }) {
    $('backend').textContent =
      `${backend} (${device ?? `${threads} thread${threads > 1 ? 's' : ''}`})`;
  },
  controls: setControls,
  progress({ fraction, text }) {
    $('progress').value = fraction;
    $('status').textContent = text;
  },
  field({ coarse, truth, size }) {
    frames = [];
    $('score').textContent = '';
    draw($('coarse'), coarse, size);
    draw($('truth'), truth, size);
  },
  members({ members, size, score }) {
    frames.push(() => {
      document.querySelectorAll('.member').forEach((canvas, m) => draw(canvas, members[m], size));
      if (score) $('score').textContent = score;
    });
  },
  file({ bytes }) {
    const href = URL.createObjectURL(new Blob([bytes]));
    Object.assign(document.createElement('a'), { href, download: 'downscaler.mdlus' }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  },
  error: ({ message }) => Object.assign($('error'), { textContent: message, hidden: false }),
};
worker.onmessage = ({ data }) => MESSAGES[data.kind](data);
worker.onerror = ({ message }) =>
  MESSAGES.error({ message: message ?? 'The worker cannot start.' });

function ask(command, details) {
  $('error').hidden = true;
  worker.postMessage({ command, ...details });
}

$('train').onclick = () => ask('train', { steps: Number(query.get('steps') ?? 600) });
for (const command of ['stop', 'sample', 'save']) $(command).onclick = () => ask(command);
$('open').onclick = () => $('files').click();
$('files').onchange = ({ target }) => {
  ask('open', { files: [...target.files] });
  target.value = '';
};

document.ondragover = (event) => {
  event.preventDefault();
  document.body.classList.add('dragging');
};
document.ondragleave = () => document.body.classList.remove('dragging');
document.ondrop = (event) => {
  event.preventDefault();
  document.body.classList.remove('dragging');
  if (event.dataTransfer.files.length > 0) ask('open', { files: [...event.dataTransfer.files] });
};

ask('start', { backend: query.get('backend') ?? undefined });
