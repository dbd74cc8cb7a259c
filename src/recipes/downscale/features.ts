import { DataError } from '../../core/errors.js';
import { withBlockMeans } from '../../data/blocks.js';
import { dayFraction } from '../../data/cf-time.js';
import { joinPlanes, planesOf, reframe, type Size } from '../../data/grid.js';
import { CoarseView } from './coarse-view.js';
import { Interpolation } from './interpolation.js';
import { regress } from './local-regression.js';
import type { Domain, Snapshot } from './pairs.js';
import type { Settings } from './settings.js';
import type { Statistics } from './statistics.js';

/** One snapshot as the networks see it. Their arrays are `[channels, height, width]`. */
export interface Encoding {
  input: Float32Array;
  /** What the networks should give for this truth, with NaN where it is missing. */
  target(truth: Float32Array[]): Float32Array;
  /** The inverse of `target`. */
  decode: (output: Float32Array) => Float32Array[];
}

/**
 * Translates between physical fields and the networks. They learn only the departure from a first
 * guess: interpolation, corrected by a regression for each cell.
 */
export class Features {
  /** The fine grid, mirrored at its ends to a size that every U-Net level can halve. */
  readonly size: Size;
  readonly inputChannels: number;
  readonly outputChannels: number;
  readonly interpolation: Interpolation;
  private readonly staticPlanes: Float32Array[];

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
    const clockPlanes = statistics.hasTimeOfDay ? 2 : 0;
    this.outputChannels = domain.outputs.length;
    this.inputChannels =
      2 * domain.inputs.length + this.outputChannels + this.staticPlanes.length + clockPlanes;
  }

  encode({ coarse, date }: Snapshot): Encoding {
    const { domain, interpolation } = this;
    const { inputs, outputs } = this.statistics;
    const view = new CoarseView(domain, interpolation, inputs, coarse);
    const corrections = outputs.map(({ weights }, c) =>
      regress(weights, view.predictors(c), interpolation.nearest),
    );
    // Cells that never had data get no guess, and so no prediction.
    const guesses = outputs.map(({ offset, meanMap }, c) =>
      view
        .base(c, offset)
        .map((value, i) => (Number.isNaN(meanMap[i]) ? NaN : value + corrections[c][i])),
    );
    const hints = outputs.map(({ scale }, c) => corrections[c].map((value) => value / scale));

    return {
      input: this.pack([...view.fields(), ...hints, ...this.staticPlanes, ...this.clock(date)]),
      target: (truth) =>
        this.pack(
          truth.map((plane, c) =>
            plane.map((value, i) => (value - guesses[c][i]) / outputs[c].scale),
          ),
        ),
      decode: (output) =>
        planesOf(output, this.size).map((padded, c) => {
          const plane = reframe(padded, this.size, domain.fine);
          const field = plane.map((value, i) => guesses[c][i] + value * outputs[c].scale);
          if (!this.settings.conserve) return field;
          return withBlockMeans(field, domain.fine, domain.factor, coarse[c], false);
        }),
    };
  }

  private clock(date?: string): Float32Array[] {
    if (!this.statistics.hasTimeOfDay) return [];
    if (date === undefined) {
      throw new DataError("The run uses the time of day, but the input's times are not dates.");
    }
    const angle = 2 * Math.PI * dayFraction(date);
    const cells = this.domain.fine.lat.length;
    return [Math.cos(angle), Math.sin(angle)].map((value) => new Float32Array(cells).fill(value));
  }

  private pack(planes: Float32Array[]): Float32Array {
    return joinPlanes(planes.map((plane) => reframe(plane, this.domain.fine, this.size)));
  }
}
