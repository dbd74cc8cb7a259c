import { DataError } from '../../core/errors.js';
import { withBlockMeans } from '../../data/blocks.js';
import { joinPlanes, planesOf, reframe, type Size } from '../../data/grid.js';
import { CoarseView } from './coarse-view.js';
import { Interpolation } from './interpolation.js';
import { relativeVariance } from './error-scale.js';
import { counterpartOf } from '../../data/counterpart.js';
import type { Domain, Snapshot } from './domain.js';
import type { Settings } from './settings.js';
import type { Statistics } from './statistics.js';
import { countTimePlanes, timePlanes } from './time-planes.js';
import { checkedAgainst, toModelled, toPhysical } from './transform.js';

/** One snapshot as the networks see it. Their arrays are `[channels, height, width]`. */
export interface Encoding {
  input: Float32Array;
  /** For each output, the error to expect over its usual one, on the fine grid. */
  gains: (Float32Array | undefined)[];
  /** What the networks should give for this truth, with NaN where it is missing. */
  target(truth: Float32Array[]): Float32Array;
  /** The inverse of `target`. */
  decode: (output: Float32Array) => Float32Array[];
}

/**
 * Translates between physical fields and the networks. They learn only the departure from a first
 * guess, in units of the error that it is expected to have in this weather.
 */
export class Features {
  /** The fine grid, mirrored at its ends to a size that every U-Net level can halve. */
  readonly size: Size;
  readonly inputChannels: number;
  readonly outputChannels: number;
  readonly interpolation: Interpolation;
  private readonly staticPlanes: Float32Array[];
  private readonly variances;

  constructor(
    readonly domain: Domain,
    readonly statistics: Statistics,
    private readonly settings: Pick<Settings, 'channelMult' | 'conserve'>,
  ) {
    const step = 2 ** (settings.channelMult.length - 1);
    const padded = (length: number) => Math.ceil(length / step) * step;
    this.size = { height: padded(domain.fine.height), width: padded(domain.fine.width) };
    this.interpolation = new Interpolation(domain);
    this.staticPlanes = statistics.outputs.flatMap(({ scale, meanMap, spreadMap }) =>
      [meanMap, spreadMap].map((map) => map.map((value) => value / scale || 0)),
    );
    this.staticPlanes.push(...statistics.statics);
    this.variances = statistics.outputs.map(
      ({ errorScale }) => errorScale && relativeVariance(errorScale, domain.coarse),
    );
    this.outputChannels = domain.outputs.length;
    this.inputChannels =
      2 * domain.inputs.length +
      this.outputChannels +
      this.variances.filter(Boolean).length +
      this.staticPlanes.length +
      statistics.auxiliary.length +
      countTimePlanes(statistics.timeInputs);
  }

  /** @param weights - for each output, what stands for its first guess's own */
  encode({ coarse, auxiliary = [], date }: Snapshot, weights?: Float32Array[]): Encoding {
    const scales = this.statistics.auxiliary;
    if (auxiliary.length !== scales.length) {
      throw new DataError(
        `The run takes ${scales.length} auxiliary field(s) with each time, but this data has ${auxiliary.length}. Give data of the run's own layout as data, not as input.`,
      );
    }
    const { domain, interpolation } = this;
    const { fine, factor } = domain;
    const { inputs, outputs, timeInputs } = this.statistics;
    const view = new CoarseView(domain, interpolation, inputs, coarse);
    const corrections = outputs.map((output, c) =>
      view.correction(c, output.offset, { ...output, weights: weights?.[c] ?? output.weights }),
    );
    const logGains = this.variances.map((variance, c) => {
      const contrast = view.contrast(c);
      if (!variance || !contrast) return undefined;
      return interpolation.interpolate(variance(contrast).map((value) => Math.log(value) / 2));
    });
    const gains = logGains.map((plane) => plane?.map(Math.exp));
    const unit = (c: number, cell: number) => outputs[c].scale * (gains[c]?.[cell] ?? 1);
    // Cells that never had data get no guess, and so no prediction.
    const guesses = outputs.map(({ offset, meanMap }, c) =>
      view
        .base(c, offset)
        .map((value, i) => (Number.isNaN(meanMap[i]) ? NaN : value + corrections[c][i])),
    );
    const hints = outputs.map(({ scale }, c) => corrections[c].map((value) => value / scale));
    const bounds = outputs.map(({ transform }, c) => {
      const own = counterpartOf(domain.outputs[c], domain.inputs);
      return own < 0 ? transform : checkedAgainst(transform, coarse[own], inputs[own].deviation);
    });

    return {
      gains,
      input: this.pack([
        ...view.fields(),
        ...hints,
        ...logGains.filter((plane) => plane !== undefined),
        ...this.staticPlanes,
        ...scales.map(({ mean, deviation }, c) =>
          auxiliary[c].map((value) => (value - mean) / deviation || 0),
        ),
        ...timePlanes(timeInputs, fine, date),
      ]),
      target: (truth) =>
        this.pack(
          outputs.map(({ transform }, c) =>
            toModelled(transform, truth[c]).map((value, i) => (value - guesses[c][i]) / unit(c, i)),
          ),
        ),
      decode: (output) =>
        planesOf(output, this.size).map((padded, c) => {
          const transform = bounds[c];
          const departure = reframe(padded, this.size, fine);
          const field = toPhysical(
            transform,
            departure.map((value, i) => guesses[c][i] + value * unit(c, i)),
          );
          if (!factor || !this.settings.conserve) return field;
          return withBlockMeans(field, fine, factor, coarse[c], transform.nonNegative);
        }),
    };
  }

  private pack(planes: Float32Array[]): Float32Array {
    return joinPlanes(planes.map((plane) => reframe(plane, this.domain.fine, this.size)));
  }
}
