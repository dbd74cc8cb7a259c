import { FormatError, namingFile } from '../core/errors.js';
import { using } from '../core/files.js';
import { counterpartOf } from '../data/counterpart.js';
import { openArrays } from '../data/dataset/dataset.js';
import { channelOf } from '../data/dataset/fields.js';
import { readTimeAxis } from '../data/dataset/find-time.js';
import type { Channel } from '../data/field-series.js';
import { flipped, type Grid } from '../data/grid.js';
import type { TimeAxis } from '../data/time-axis.js';
import type { ArrayFile, StoredArray } from '../formats/array-file.js';
import { checkVersion, VERSION_KEY } from '../formats/version.js';
import { writeArrays } from '../formats/write-arrays.js';
import { isFirstRank } from './ranks.js';

const VERSION = 1;

/** One time step: a plane for each channel. */
export interface Frame {
  input: Float32Array[];
  truth?: Float32Array[];
  members: Float32Array[][];
  climatology?: Float32Array[];
}

/** What a file of predictions will hold. */
export interface PredictionsLayout {
  grid: Grid;
  inputs: readonly Channel[];
  outputs: readonly Channel[];
  time: TimeAxis;
  members: number;
  hasTruth: boolean;
  hasClimatology?: boolean;
  /** More coordinates along time, by name. */
  series?: Record<string, Pick<TimeAxis, 'values' | 'units' | 'calendar'>>;
}

/** Between the order of rows here, and that of the user's own data. */
const reordered = (plane: Float32Array, grid: Pick<Grid, 'height' | 'width' | 'southFirst'>) =>
  grid.southFirst ? flipped(plane, grid, { rows: true, columns: false }) : plane;

/**
 * Writes NetCDF-4 or Zarr in CorrDiff's layout, asking for one frame at a time. Other ranks than the first
 * only help to make the frames.
 */
export async function writePredictions(
  path: string,
  {
    grid,
    inputs,
    outputs,
    time,
    members,
    hasTruth,
    hasClimatology,
    series = {},
  }: PredictionsLayout,
  frameAt: (index: number) => Promise<Frame>,
): Promise<void> {
  if (!isFirstRank()) {
    for (const t of time.values.keys()) await frameAt(t);
    return;
  }
  return writeArrays(path, async (file) => {
    file.annotate({ source: '@org/physics-nemo-ts', [VERSION_KEY]: VERSION });
    file.addDimension('time', time.values, { units: time.units, calendar: time.calendar });
    for (const [name, { values, units, calendar }] of Object.entries(series)) {
      file.addSeries(name, 'time', values, { units, calendar });
    }
    file.addDimension('ensemble', members);
    file.addDimension('y', grid.height);
    file.addDimension('x', grid.width);
    const degrees = (direction: string) => ({
      units: grid.geographic ? `degrees_${direction}` : undefined,
    });
    file.addVariable('lat', ['y', 'x'], degrees('north'))([], reordered(grid.lat, grid));
    file.addVariable('lon', ['y', 'x'], degrees('east'))([], reordered(grid.lon, grid));

    const addGroup = (group: string, channels: readonly Channel[], outer: string[]) => {
      const writers = channels.map(({ name, units, longName }) =>
        file.addVariable(`${group}/${name.replaceAll('/', '_')}`, [...outer, 'y', 'x'], {
          units,
          long_name: longName,
        }),
      );
      return (indices: number[], planes: Float32Array[] = []) =>
        writers.forEach((write, c) => write(indices, reordered(planes[c], grid)));
    };
    const writeInput = addGroup('input', inputs, ['time']);
    const writeTruth = addGroup('truth', hasTruth ? outputs : [], ['time']);
    const writeMember = addGroup('prediction', outputs, ['ensemble', 'time']);
    const writeClimatology = addGroup('climatology', hasClimatology ? outputs : [], ['time']);
    for (let t = 0; t < time.values.length; t++) {
      const frame = await frameAt(t);
      writeInput([t], frame.input);
      writeTruth([t], frame.truth);
      writeClimatology([t], frame.climatology);
      frame.members.forEach((planes, m) => writeMember([m, t], planes));
    }
  });
}

/** One variable of a file of predictions. */
export interface PredictedField {
  channel: Channel;
  /** `input` is the variable's coarse counterpart, if it has one. */
  read(
    time: number,
  ): Promise<{ members: Float32Array[]; truth: Float32Array; input?: Float32Array }>;
  /** One plane of the named group, which the file must have: this variable's, or another's. */
  plane(group: 'input' | 'climatology', time: number, name?: string): Promise<Float32Array>;
}

/** An open file of predictions, with their truth. */
export interface Predictions {
  grid: Grid;
  time: TimeAxis;
  members: number;
  fields: PredictedField[];
  /** A coordinate along time, which the file must have. */
  series: (name: string) => Promise<TimeAxis>;
}

async function interpret(file: ArrayFile): Promise<Predictions> {
  checkVersion(Number(file.attributes[VERSION_KEY] ?? VERSION), VERSION);
  const need = (name: string) => {
    const variable = file.variables.get(name);
    if (variable) return variable;
    throw new FormatError(`it has no variable ${name}`);
  };
  const predicted = [...file.variables.values()].filter(({ name }) =>
    name.startsWith('prediction/'),
  );
  if (predicted[0]?.shape.length !== 4) throw new FormatError('it has no group of predictions');
  const [members, , height, width] = predicted[0].shape;
  const geographic = 'units' in need('lat').attributes;
  const stored = await need('lat').read();
  const southFirst = geographic && stored[width >> 1] < stored[(height - 1) * width + (width >> 1)];
  const plane = async (variable: StoredArray, ...indices: number[]) =>
    reordered(new Float32Array(await variable.read(indices)), { height, width, southFirst });

  const inputs = [...file.variables.values()].filter(({ name }) => name.startsWith('input/'));
  const inputChannels = inputs.map((input) => ({
    ...channelOf(input),
    name: input.name.slice('input/'.length),
  }));

  const fields = predicted.map((variable): PredictedField => {
    const name = variable.name.slice('prediction/'.length);
    const channel = { ...channelOf(variable), name };
    const [truth, input] = [
      need(`truth/${name}`),
      inputs[counterpartOf(channel, inputChannels)] as StoredArray | undefined,
    ];
    return {
      channel,
      read: async (time) => ({
        members: await Promise.all(
          Array.from({ length: members }, (_, m) => plane(variable, m, time)),
        ),
        truth: await plane(truth, time),
        input: input && (await plane(input, time)),
      }),
      plane: (group, time, wanted = name) => plane(need(`${group}/${wanted}`), time),
    };
  });
  const [lat, lon] = [await plane(need('lat')), await plane(need('lon'))];
  const series = (name: string) => readTimeAxis(need(name));
  const grid = { height, width, lat, lon, geographic };
  return { grid, time: await series('time'), members, fields, series };
}

/** Lends the predictions in the file at `path` to `use`. */
export async function withPredictions<T>(
  path: string,
  use: (predictions: Predictions) => T | Promise<T>,
): Promise<T> {
  return using(await openArrays(path), async (file) =>
    use(await namingFile(path, () => interpret(file))),
  );
}
