import { ArgumentError, ShapeError, show } from '../../core/errors.js';
import { type Positions, positionsInBlocks } from '../bicubic.js';
import { blockGrid } from '../blocks.js';
import type { Channel } from '../field-series.js';
import { type Grid, planeOf, showSize, type Size } from '../grid.js';
import { locate } from '../locate.js';

/** What one channel of a {@link DownscalingDataset} is. */
export interface ChannelMetadata extends Channel {
  /** Such as `500`. It is appended to the name where channels must be told apart. */
  level?: string;
  /** For an input: it lies on the output's grid, as terrain does, and is no coarse field. */
  auxiliary?: boolean;
  /** For an auxiliary input: it is the same in every sample. */
  constant?: boolean;
}

/** A channel's mean and standard deviation. */
export interface ChannelScale {
  mean: number;
  std: number;
}

/** One sample in physical units: a plane for each channel, row by row, with NaN where it is missing. */
export interface DownscalingSample {
  input: Float32Array[];
  output: Float32Array[];
}

/** Pairs of coarse and fine fields. `downscale` trains on any object with these methods. */
export interface DownscalingDataset {
  /** What each plane of a sample's `input` is. */
  inputChannels(): readonly ChannelMetadata[];
  /** What each plane of a sample's `output` is. */
  outputChannels(): readonly ChannelMetadata[];
  /** Each sample's date, such as `2021-02-02T06:00`. */
  time(): readonly string[];
  /** `[height, width]` of the outputs. */
  imageShape(): readonly number[];
  /** Each output cell's degrees north, `[height × width]`. */
  latitude?(): Float32Array;
  /** Each output cell's degrees east, `[height × width]`. */
  longitude?(): Float32Array;
  /**
   * The inputs' own grid. Without `lat` and `lon` it must divide the outputs' into square blocks.
   * Default: that of the outputs.
   */
  inputGrid?(): Size & { lat?: Float32Array; lon?: Float32Array };
  /** The scales that came with the data, if any did. */
  statistics?(): Record<keyof DownscalingSample, ChannelScale[]> | undefined;
  /** The sample at this place in `time()`. */
  read(index: number): DownscalingSample | Promise<DownscalingSample>;
  /** Frees its files. */
  close?(): void;
}

const METHODS = ['inputChannels', 'outputChannels', 'time', 'imageShape', 'read'] as const;

/** A channel's name with its level. */
export const fullName = ({ name, level = '' }: ChannelMetadata) => name + level;

function gridOf(size: Size, lat?: Float32Array, lon?: Float32Array): Grid {
  const { height, width } = size;
  if (!lat?.some(Number.isFinite) || !lon) {
    const [rows, columns] = [planeOf(size, (y) => y), planeOf(size, (_, x) => x)];
    return { height, width, lat: rows, lon: columns, geographic: false };
  }
  if ([lat, lon].every(({ length }) => length === height * width))
    return {
      height,
      width,
      lat: Float32Array.from(lat),
      lon: Float32Array.from(lon),
      geographic: true,
    };
  throw new ShapeError(
    `The dataset has ${lat.length} latitudes and ${lon.length} longitudes, but needs one for each of ${showSize(size)} cells.`,
  );
}

/** A dataset's grids, and where the cells of the fine one lie in the coarse one. */
export function gridsOf(
  dataset: DownscalingDataset,
): Record<'coarse' | 'fine', Grid> & { positions: Positions } {
  const missing = METHODS.find((name) => typeof dataset?.[name] !== 'function');
  if (missing) throw new ArgumentError(`A DownscalingDataset needs the method ${missing}().`);
  const shape = dataset.imageShape();
  if (shape?.length !== 2 || !shape.every((size) => Number.isInteger(size) && size > 0))
    throw new ArgumentError(
      `The dataset's imageShape() must be [height, width], but is ${show(shape)}.`,
    );
  const fine = gridOf(
    { height: shape[0], width: shape[1] },
    dataset.latitude?.(),
    dataset.longitude?.(),
  );
  const given = dataset.inputGrid?.() ?? { height: fine.height, width: fine.width };
  if (given.lat && fine.geographic) {
    const coarse = gridOf(given, given.lat, given.lon);
    return { coarse, fine, positions: locate(coarse, fine) };
  }
  const factor = fine.height / given.height;
  if (Number.isInteger(factor) && given.width * factor === fine.width)
    return { coarse: blockGrid(fine, factor), fine, positions: positionsInBlocks(fine, factor) };
  throw new ShapeError(
    `The dataset's ${showSize(given)} inputs do not divide its ${showSize(fine)} outputs into square blocks. Give both grids latitudes and longitudes.`,
  );
}

/** One sample, once its planes prove to be as many and as large as the dataset says. */
export async function readChecked(
  dataset: DownscalingDataset,
  { coarse, fine }: Record<'coarse' | 'fine', Size>,
  index: number,
): Promise<DownscalingSample> {
  const sample = await dataset.read(index);
  const check = (side: keyof DownscalingSample, channels: readonly ChannelMetadata[]) => {
    const sizes = channels.map(({ auxiliary }) => (side === 'input' && !auxiliary ? coarse : fine));
    const [planes, wanted] = [sample?.[side], sizes.map(({ height, width }) => height * width)];
    const found = Array.isArray(planes) ? planes.map((plane) => plane?.length) : planes;
    if (String(found) === String(wanted)) return planes.map((plane) => new Float32Array(plane));
    throw new ShapeError(
      `Sample ${index}'s ${side} must be a list of planes with ${show(wanted)} values, but has ${show(found)}.`,
    );
  };
  return {
    input: check('input', dataset.inputChannels()),
    output: check('output', dataset.outputChannels()),
  };
}
