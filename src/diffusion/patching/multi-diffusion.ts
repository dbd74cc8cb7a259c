import * as tf from '@tensorflow/tfjs-core';
import { ArgumentError, show } from '../../core/errors.js';
import { hann } from '../../core/fourier.js';
import { integer, isRecord, listOf, optional, resolveOptions } from '../../core/options.js';
import { withPlacement } from '../../models/unet/placement.js';
import { gridOf, type Resolution, resolutionRule } from '../../models/unet/unet-options.js';
import { currentRng, type Rng } from '../../ops/rng.js';
import { checkShape } from '../../ops/shape.js';
import {
  coverage,
  overlapAdd,
  type Pair,
  randomCorners,
  repeatBatch,
  selectorFor,
  windowsOf,
} from './windows.js';

const OWNER = 'MultiDiffusion';
/** By default, a call of the network takes windows up to about this many cells. */
const CELLS_PER_CALL = 1 << 15;

/** Options of {@link MultiDiffusion}. */
export interface MultiDiffusionOptions {
  /** `[height, width]` of the whole domain. Build the networks with it as their `imgResolution`. */
  imgShape: readonly number[];
  /** The side of a window, or `[height, width]`. One that exceeds the domain is cut to it. */
  window: Resolution;
  /** The distance between windows. Without overlap, their seams show. Default: half a window. */
  stride?: Resolution;
  /** Windows that the network takes at once. Default: as many as make about 32,000 cells. */
  windowsPerCall?: number;
}

/** The windows along one axis. */
interface Tiling {
  starts: number[];
  /** Of each window's cells. They fade towards its edges, and at each cell add up to 1. */
  weights: number[][];
}

function tile(length: number, side: number, stride: number): Tiling {
  const count = Math.ceil((length - side) / stride) + 1;
  const starts = Array.from({ length: count }, (_, i) => Math.min(i * stride, length - side));
  const taper = [...hann(side)];
  const totals = coverage(starts, taper, length);
  return {
    starts,
    weights: starts.map((start) => taper.map((weight, i) => weight / totals[start + i])),
  };
}

/**
 * Lets a network that is trained on small windows work on a large domain (Bar-Tal et al. 2023).
 * Overlapping windows are blended at every call of the network, so at every step of any sampler. A
 * {@link SongUNetPosEmbd} inside it gets the position channels of each window's place in the
 * domain.
 *
 * @example
 * const tiles = new MultiDiffusion({ imgShape: [1024, 1024], window: 64 });
 * const field = await deterministicSampler(tiles.wrap(net), latents, imgLr);
 */
export class MultiDiffusion {
  private readonly domain: Pair;
  private readonly size: Pair;
  private readonly tilings: Tiling[];
  private readonly windowsPerCall?: number;

  constructor(options: MultiDiffusionOptions) {
    const { imgShape, window, stride, windowsPerCall } = resolveOptions<
      MultiDiffusionOptions,
      'stride' | 'windowsPerCall'
    >(OWNER, options, {
      imgShape: listOf(integer(), 2, 2),
      window: resolutionRule(),
      stride: optional(resolutionRule()),
      windowsPerCall: optional(integer()),
    });
    const asked = gridOf(window);
    const strides = gridOf(stride ?? asked.map((side) => Math.ceil(side / 2)));
    if (strides.some((step, d) => step > asked[d])) {
      throw new ArgumentError(
        `${OWNER}: a stride of ${show(stride)} leaves gaps between windows of ${show(window)}.`,
      );
    }
    this.domain = gridOf(imgShape);
    this.size = gridOf(asked.map((side, d) => Math.min(side, imgShape[d])));
    this.tilings = this.domain.map((length, d) => tile(length, this.size[d], strides[d]));
    this.windowsPerCall = windowsPerCall;
  }

  /**
   * For training: cuts one random window from each sample, the same in every tensor, and gives
   * those to `use`. Its result is returned, and all else is disposed.
   *
   * @param images - each `[batch, channels, ...imgShape]`
   * @example
   * tiles.onRandomWindows([fine, coarse], (y, x) => loss.forward(denoiser, encoder, y, x));
   */
  onRandomWindows<T extends tf.TensorContainer>(
    images: readonly tf.Tensor[],
    use: (...windows: tf.Tensor[]) => T,
    { rng = currentRng() }: { rng?: Rng } = {},
  ): T {
    const batch = images[0]?.shape[0];
    for (const image of images)
      checkShape(OWNER, 'an image', image, [batch, 'channels', ...this.domain]);
    const corners = rng.perSample(batch, () => randomCorners(1, this.domain, this.size, rng)[0]);
    const cut = (image: tf.Tensor) =>
      tf.concat(
        corners.map((corner, i) => tf.slice(image, [i, 0, ...corner], [1, -1, ...this.size])),
      );
    return tf.tidy(() =>
      withPlacement(selectorFor(corners, this.size, 1), () => use(...images.map(cut))),
    );
  }

  /**
   * A view of `net` whose `forward` and `denoise` work through windows. Their first argument and
   * their result are `[batch, channels, ...imgShape]`. Other arguments on that grid are cut too,
   * and those with a row for each sample are repeated. It shares everything else with `net`.
   */
  wrap<Net extends object>(net: Net): Net {
    const view: Net = new Proxy(net, {
      get: (_, key) => {
        const member: unknown = Reflect.get(net, key);
        if (typeof member !== 'function' || key === 'constructor') return member;
        const call = (...args: unknown[]) => member.apply(net, args) as tf.Tensor;
        return (...args: unknown[]) => {
          const result: unknown =
            key === 'forward' || key === 'denoise' ? this.blend(call, args) : call(...args);
          // So that `wrap(net).eval()` stays wrapped.
          return result === net ? view : result;
        };
      },
    });
    return view;
  }

  private blend(call: (...args: unknown[]) => tf.Tensor, args: unknown[]): tf.Tensor {
    const [x] = args;
    checkShape(OWNER, 'the first argument', x, ['batch', 'channels', ...this.domain]);
    const [[batch], { size }, [rows, columns]] = [x.shape, this, this.tilings];
    const perCall = this.windowsPerCall ?? Math.ceil(CELLS_PER_CALL / (batch * size[0] * size[1]));

    const evaluate = (corners: Pair[]) => {
      const cut = args.map((argument) => this.cutArgument(argument, corners, batch));
      const output = withPlacement(selectorFor(corners, size, batch), () => call(...cut));
      checkShape(OWNER, "the network's output", output, [
        corners.length * batch,
        'channels',
        ...size,
      ]);
      return tf.split(output, corners.length);
    };
    const strip = (row: number) => {
      const corners = columns.starts.map((start): Pair => [rows.starts[row], start]);
      const outputs: tf.Tensor[] = [];
      for (let i = 0; i < corners.length; i += perCall) {
        outputs.push(...tf.tidy(() => evaluate(corners.slice(i, i + perCall))));
      }
      const sum = overlapAdd(columns.starts, 3, (i) => tf.mul(outputs[i], columns.weights[i]));
      return tf.mul(sum, tf.tensor2d(rows.weights[row], [size[0], 1]));
    };
    return overlapAdd(rows.starts, 2, strip);
  }

  private cutArgument(value: unknown, corners: Pair[], batch: number): unknown {
    if (value instanceof tf.Tensor) {
      const x = value as tf.Tensor;
      const onGrid = x.rank === 4 && this.domain.every((length, d) => x.shape[2 + d] === length);
      if (onGrid) return windowsOf(x, corners, this.size);
      return x.rank > 0 && x.shape[0] === batch ? repeatBatch(x, corners.length) : x;
    }
    if (!isRecord(value)) return value;
    const entries = Object.entries(value).map(([key, inner]) => [
      key,
      this.cutArgument(inner, corners, batch),
    ]);
    return Object.fromEntries(entries);
  }
}
