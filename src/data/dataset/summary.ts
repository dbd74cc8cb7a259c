import { namingFile } from '../../core/errors.js';
import { using } from '../../core/files.js';
import { RunningMoments } from '../../core/moments.js';
import { breathe, inTurn, type LongWorkOptions } from '../../core/progress.js';
import type { ArrayFile, StoredArray } from '../../formats/array-file.js';
import { baseName, textOf } from './cf-values.js';
import { openArrays } from './dataset.js';
import { type DatasetSource, showSource } from './file-names.js';
import { type TimeCoordinate, timeOfGroup } from './find-time.js';

/** A larger variable would take many minutes, so it gets no statistics. */
const MOST_MEASURED = 2 ** 31;
const PIECE = 2 ** 22;

/** A variable, with statistics of its physical values. Each is `null` if it has none, or over 2³¹. */
export interface VariableSummary {
  /** `null` if the file names none. */
  dims: string[] | null;
  shape: number[];
  dtype: string;
  units: string | null;
  mean: number | null;
  min: number | null;
  max: number | null;
  nanCount: number | null;
}

/** A time coordinate. Its ends are dates if it is `decoded`, and else its own numbers. */
export interface TimeSummary {
  name: string;
  decoded: boolean;
  units: string | null;
  calendar: string | null;
  count: number;
  first: string | number | null;
  last: string | number | null;
}

/** What one group holds. */
export interface GroupSummary {
  variables: Record<string, VariableSummary>;
  /** The variables that label an axis, but for dates. */
  coords: Record<string, { size: number; first: number; last: number }>;
  time: TimeSummary | null;
}

/** What `physics-nemo inspect` shows. */
export interface DatasetSummary extends GroupSummary {
  format: string;
  /** By their paths. */
  groups: Record<string, GroupSummary>;
}

type Range = readonly [number, number];

const sizeOf = (shape: readonly number[]) => shape.reduce((a, b) => a * b, 1);

/** Selections that cover an array, each of whole chunks where that keeps it small. */
function* piecesOf({ shape, chunks }: StoredArray): Generator<Range[]> {
  const whole = chunks && sizeOf(chunks) <= 16 * PIECE;
  const steps = shape.map((size, axis) => (whole ? Math.min(size, chunks[axis]) : 1));
  for (let axis = shape.length - 1; axis >= 0; axis--) {
    steps[axis] = Math.min(
      shape[axis],
      steps[axis] * Math.max(1, Math.floor(PIECE / sizeOf(steps))),
    );
  }
  function* from(axis: number): Generator<Range[]> {
    if (axis === shape.length) yield [];
    for (let at = 0; axis < shape.length && at < shape[axis]; at += steps[axis])
      for (const rest of from(axis + 1))
        yield [[at, Math.min(shape[axis], at + steps[axis])], ...rest];
  }
  if (sizeOf(shape) > 0) yield* from(0);
}

async function summarise(
  variable: StoredArray,
  afterPiece: (size: number) => Promise<void>,
): Promise<VariableSummary> {
  const { dimensions, shape, dtype } = variable;
  const [moments, measured] = [new RunningMoments(), sizeOf(shape) <= MOST_MEASURED];
  for (const piece of measured ? piecesOf(variable) : []) {
    const values = await variable.read(piece);
    moments.add(values);
    await afterPiece(values.length);
  }
  const [mean, min, max] = [moments.mean, moments.minimum, moments.maximum].map((value) =>
    moments.count > 0 ? value : null,
  );
  const nanCount = measured ? sizeOf(shape) - moments.count : null;
  const units = textOf(variable, 'units') ?? null;
  const unnamed = shape.length > 0 && dimensions.every((name, axis) => name === `dim_${axis}`);
  return {
    dims: unnamed ? null : dimensions.map(baseName),
    shape,
    dtype,
    units,
    mean,
    min,
    max,
    nanCount,
  };
}

function summariseTime({ name, units, calendar, values, dates }: TimeCoordinate): TimeSummary {
  const [first, last] = [0, -1].map((i) => (dates ?? values).at(i) ?? null);
  const about = {
    name: baseName(name),
    decoded: !!dates,
    units: units ?? null,
    calendar: calendar ?? null,
  };
  return { ...about, count: values.length, first, last };
}

async function summariseGroup(
  file: ArrayFile,
  group: string,
  afterPiece: (size: number) => Promise<void>,
): Promise<GroupSummary> {
  const time = await timeOfGroup(file, group);
  const own = [...file.variables.values()].filter(
    ({ name }) =>
      name.slice(0, Math.max(0, name.lastIndexOf('/'))) === group &&
      !(name === time?.name && time.dates),
  );
  const isAxis = ({ name, dimensions, shape }: StoredArray) =>
    String(dimensions) === name && shape[0] > 0;
  const coords = await inTurn(own.filter(isAxis), async (axis) => {
    const [size] = axis.shape;
    const [[first], [last]] = [await axis.read([0]), await axis.read([size - 1])];
    return [baseName(axis.name), { size, first, last }] as const;
  });
  const variables = await inTurn(
    own.filter((variable) => !isAxis(variable)),
    async (variable) => [baseName(variable.name), await summarise(variable, afterPiece)] as const,
  );
  return {
    variables: Object.fromEntries(variables),
    coords: Object.fromEntries(coords),
    time: time ? summariseTime(time) : null,
  };
}

/** Describes whatever `openDataset` takes. It reads each value once, a piece at a time. */
export async function inspectDataset(
  source: DatasetSource,
  { onProgress, signal }: LongWorkOptions = {},
): Promise<DatasetSummary> {
  return using(await openArrays(source), (file) =>
    namingFile(showSource(source), async () => {
      const sizes = [...file.variables.values()].map(({ shape }) => sizeOf(shape));
      const total = sizes.reduce((sum, size) => sum + (size <= MOST_MEASURED ? size : 0), 0);
      let done = 0;
      const afterPiece = (size: number) => {
        onProgress?.({ fraction: (done += size) / total });
        return breathe(signal);
      };
      const root = await summariseGroup(file, '', afterPiece);
      const groups = await inTurn(
        file.groups,
        async (name) => [name, await summariseGroup(file, name, afterPiece)] as const,
      );
      return { format: file.format, ...root, groups: Object.fromEntries(groups) };
    }),
  );
}
