import * as tf from '@tensorflow/tfjs-core';
import { DataError, ShapeError } from '../../core/errors.js';
import { type Grid, showExtent, wrapDegrees } from '../../data/grid.js';
import { SphereRemap } from '../../graph/sphere-remap.js';
import { AFNO } from '../../models/afno/afno.js';
import { DLWP } from '../../models/dlwp/dlwp.js';
import { FNO } from '../../models/fno/fno.js';
import { GraphCastNet } from '../../models/graphcast/graph-cast-net.js';
import { HEALPixRecUNet } from '../../models/healpix/healpix-rec-unet.js';
import { Fengwu } from '../../models/transformers/fengwu.js';
import { Pangu } from '../../models/transformers/pangu.js';
import { SwinRNN } from '../../models/transformers/swin-rnn.js';
import type { Module } from '../../nn/module.js';
import { framed, patchFor } from '../sequence/tokens.js';
import type { Settings } from './settings.js';

/** What a step starts from. Each tensor is `[batch, channels, height, width]`. */
export interface Situation {
  /** The fields one step ago, and now. */
  states: tf.Tensor[];
  /** The sun one step ago, now, and one step on. */
  suns: tf.Tensor[];
  constants: tf.Tensor;
}

/** A model, fitted to the data's grid and channels. */
export interface Network {
  model: Module;
  /** The change of each field over the next step, in units of its usual size. */
  change(situation: Situation): tf.Tensor;
}

/** The data's grid, and how many fields and constants it has. */
export interface Layout {
  grid: Grid;
  fields: number;
  constants: number;
}

const MOST_TOKENS = 8000;

const everything = ({ states, suns, constants }: Situation) =>
  tf.concat([...states, ...suns, constants], 1);
const countAll = ({ fields, constants }: Layout) => 2 * fields + 3 + constants;
const headsFor = (width: number) => (width % 16 === 0 ? width / 16 : 1);

/** The latitudes of the rows and the longitudes of the columns, of a grid that covers the globe. */
function globalAxes(model: string, grid: Grid) {
  const { height, width } = grid;
  const [lat, lon] = [
    Array.from({ length: height }, (_, y) => grid.lat[y * width]),
    [...grid.lon.subarray(0, width)],
  ];
  const rectangular = grid.lat.every((value, i) => value === lat[Math.floor(i / width)]);
  const spans = [
    Math.abs(lat[1] - lat[0]) * (height + 1),
    Math.abs(wrapDegrees(lon[1] - lon[0])) * width,
  ];
  if (grid.geographic && rectangular && spans[0] > 170 && spans[1] > 355) return { lat, lon };
  throw new DataError(
    `${model} needs rows of latitude and columns of longitude that cover the globe, but the data runs ` +
      `from ${showExtent(grid)}. For a region, choose afno, fno or swinrnn.`,
  );
}

function onFaces(
  kind: 'cubed-sphere' | 'healpix',
  { model, faceSize }: Settings,
  grid: Grid,
  step: number,
) {
  const cellsEach = (grid.lat.length * 2) / Math.PI / (kind === 'healpix' ? 12 : 6);
  const size = faceSize ?? Math.max(2, Math.round(Math.sqrt(cellsEach) / step)) * step;
  if (size % step !== 0)
    throw new ShapeError(
      `faceSize is ${size}, but must be a multiple of ${step} for ${model}'s levels.`,
    );
  return new SphereRemap({ grid: kind, faceSize: size, ...globalAxes(model, grid) });
}

function checkFields(model: string, fits: boolean, { fields }: Layout, layout: string): void {
  if (fits) return;
  throw new ShapeError(
    `${model} takes ${layout}, in that order, but the data has ${fields} variable(s). Name them with variables, or choose another model.`,
  );
}

/** How each model is built and called. */
export const NETWORKS: Record<Settings['model'], (settings: Settings, layout: Layout) => Network> =
  {
    afno({ width, depth, patchSize }, layout) {
      const patch = patchSize ?? patchFor(layout.grid, MOST_TOKENS);
      const frame = framed(layout.grid, patch);
      const channels = { inChannels: countAll(layout), outChannels: layout.fields };
      const model = new AFNO({
        ...channels,
        inpShape: frame.shape,
        patchSize: [patch, patch],
        embedDim: width,
        depth,
        numBlocks: headsFor(width),
      });
      return { model, change: (now) => frame.apply(everything(now), (x) => model.forward(x)) };
    },

    fno({ width, depth }, layout) {
      const { height, width: columns } = layout.grid;
      const numFnoModes = [height, columns].map((size) => Math.min(12, Math.ceil(size / 2)));
      const channels = {
        inChannels: countAll(layout),
        outChannels: layout.fields,
        latentChannels: width,
      };
      const model = new FNO({
        ...channels,
        numFnoLayers: depth,
        numFnoModes,
        padding: 0,
        coordFeatures: false,
      });
      return { model, change: (now) => model.forward(everything(now)) };
    },

    graphcast({ width, depth, meshLevel }, layout) {
      const { lat, lon } = globalAxes('graphcast', layout.grid);
      const model = new GraphCastNet({
        // About 25 grid points for each mesh node, as in the paper.
        meshLevel:
          meshLevel ?? Math.max(1, Math.round(Math.log2((lat.length * lon.length) / 250) / 2)),
        inputRes: [lat.length, lon.length],
        inputDimGridNodes: countAll(layout),
        outputDimGridNodes: layout.fields,
        hiddenDim: width,
        processorLayers: depth + 2,
        doConcatTrick: true,
      });
      // The data's grid may be the model's mirrored or turned, which leaves neighbours neighbours.
      return { model, change: (now) => model.forward(everything(now)) };
    },

    dlwp(settings, layout) {
      const { width, depth } = settings;
      const remap = onFaces('cubed-sphere', settings, layout.grid, 2 ** depth);
      const model = new DLWP({
        nrInputChannels: countAll(layout),
        nrOutputChannels: layout.fields,
        nrInitialChannels: width,
        depth,
      });
      return {
        model,
        change: (now) => remap.toLatLon(model.forward(remap.toFaces(everything(now)))),
      };
    },

    healpix(settings, { grid, fields, constants }) {
      const remap = onFaces('healpix', settings, grid, 2 ** settings.depth);
      const activation = { _target_: 'CappedGELU', capValue: 10 };
      const nChannels = new Array<number>(settings.depth + 1).fill(settings.width);
      const levels = {
        nChannels,
        nLayers: nChannels.map(() => 1),
        convBlock: { _target_: 'ConvNeXtBlock', activation, upscaleFactor: 1 },
      };
      const model = new HEALPixRecUNet({
        encoder: { ...levels, downSamplingBlock: { _target_: 'HEALPixAvgPool' } },
        decoder: {
          ...levels,
          upSamplingBlock: { _target_: 'TransposedConvUpsample', activation },
          recurrentBlock: { _target_: 'ConvGRUBlock' },
          outputLayer: { _target_: 'BasicConvBlock', kernelSize: 1 },
        },
        inputChannels: fields,
        outputChannels: fields,
        nConstants: constants,
        decoderInputChannels: 2,
        inputTimeDim: 1,
        outputTimeDim: 1,
      });
      /** Two times, as `[batch, 12, 2, channels, size, size]`. */
      const byTime = (planes: tf.Tensor[]) => {
        const faces = tf.transpose(remap.toFaces(tf.concat(planes, 1)), [0, 2, 1, 3, 4]);
        return tf.reshape(faces, [faces.shape[0], 12, 2, -1, ...faces.shape.slice(3)]);
      };
      return {
        model,
        // The earlier state warms up the recurrent units.
        change({ states, suns, constants: fixed }) {
          const onFaces = tf.transpose(
            tf.squeeze(remap.toFaces(tf.slice(fixed, 0, 1)), [0]),
            [1, 0, 2, 3],
          );
          const next = model.forward([
            byTime(states),
            byTime([suns[0], suns[1], suns[1], suns[2]]),
            onFaces,
          ]);
          return remap.toLatLon(
            tf.sub(tf.transpose(tf.squeeze(next, [2]), [0, 2, 1, 3, 4]), remap.toFaces(states[1])),
          );
        },
      };
    },

    pangu({ width, patchSize = 4 }, layout) {
      checkFields(
        'pangu',
        layout.fields === 69,
        layout,
        '69 variables: 4 at the surface, and 13 levels of each of 5 more',
      );
      const [imgSize, heads] = [[layout.grid.height, layout.grid.width], headsFor(width)];
      const model = new Pangu({
        imgSize,
        patchSize: [2, patchSize, patchSize],
        embedDim: width,
        numHeads: [heads, 2 * heads, 2 * heads, heads],
      });
      return {
        model,
        change({ states: [, now], suns, constants }) {
          const [surface, upperAir] = tf.split(now, [4, -1], 1);
          const masks = [suns[1], suns[2], tf.slice(constants, 0, [-1, 1])];
          const parts = model.forward(tf.concat([surface, ...masks, upperAir], 1));
          return tf.concat(
            parts.map((part) => tf.reshape(part, [now.shape[0], -1, ...imgSize])),
            1,
          );
        },
      };
    },

    fengwu({ width, patchSize = 4 }, layout) {
      const pressureLevel = (layout.fields - 4) / 5;
      const fits = Number.isInteger(pressureLevel) && pressureLevel > 0;
      checkFields(
        'fengwu',
        fits,
        layout,
        '9, 14, 19 or more variables: 4 at the surface, and as many levels of each of 5 more',
      );
      const [imgSize, heads] = [[layout.grid.height, layout.grid.width], headsFor(width)];
      const model = new Fengwu({
        imgSize,
        pressureLevel,
        patchSize: [patchSize, patchSize],
        embedDim: width,
        numHeads: [heads, 2 * heads, 2 * heads, heads],
      });
      return { model, change: ({ states }) => tf.concat(model.forward(states[1]), 1) };
    },

    swinrnn({ width }, { grid, fields, constants }) {
      const [frame, channels] = [framed(grid, 8), fields + 2 + constants];
      const sizes = {
        inChans: channels,
        outChans: channels,
        embedDim: width,
        numHeads: headsFor(width),
        numGroups: headsFor(width),
      };
      const model = new SwinRNN({ imgSize: [2, ...frame.shape], windowSize: 4, ...sizes });
      return {
        model,
        change({ states, suns, constants: fixed }) {
          const times = states.map((state, t) =>
            tf.concat([state, suns[t], suns[t + 1], fixed], 1),
          );
          const next = frame.apply(
            tf.reshape(tf.stack(times, 2), [-1, 2 * channels, grid.height, grid.width]),
            (x) => model.forward(tf.reshape(x, [-1, channels, 2, ...frame.shape])),
          );
          return tf.sub(tf.slice(next, 0, [-1, fields]), states[1]);
        },
      };
    },
  };
