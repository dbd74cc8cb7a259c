import * as tf from '@tensorflow/tfjs-core';
import { duration, parseDuration } from '../../core/duration.js';
import { ArgumentError, show } from '../../core/errors.js';
import { integer, isRecord, listOf, object, resolveOptions, rule } from '../../core/options.js';
import { Module } from '../../nn/module.js';
import { checkMultiples, checkShape, toChannelsFirst, toChannelsLast } from '../../ops/shape.js';
import type { HEALPixDecoder, HEALPixEncoder } from './config.js';
import { FaceUNet, type Memory } from './face-unet.js';

const OWNER = 'HEALPixRecUNet';

/** Fields from another model, such as an ocean's. Each variable at each time is one channel. */
export interface HEALPixCoupling {
  params: { variables: readonly string[]; inputTimes: readonly (string | number)[] };
}

/** Options of {@link HEALPixRecUNet}. */
export interface HEALPixRecUNetOptions {
  encoder: HEALPixEncoder;
  decoder: HEALPixDecoder;
  /** The predicted fields that go in, at each time. */
  inputChannels: number;
  /** Those that come out. They must be the same, unless the model is diagnostic. */
  outputChannels: number;
  /** Fields that never change. */
  nConstants: number;
  /** Fields that are known at all times, such as insolation. */
  decoderInputChannels: number;
  /** The times that one step takes, and gives. */
  inputTimeDim: number;
  /** The times to forecast: a multiple of `inputTimeDim`, or 1 for a diagnostic model. */
  outputTimeDim: number;
  /** The time between samples. Default: `6h`. */
  deltaTime?: string;
  /** How often the recurrent state is reset, and warmed up again. Default: `24h`. */
  resetCycle?: string;
  /** The steps that warm the state up. Default: 1. */
  presteps?: number;
  /** Default: none. */
  couplings?: readonly HEALPixCoupling[];
}

const isCoupling = (value: unknown) =>
  isRecord(value) &&
  isRecord(value.params) &&
  [value.params.variables, value.params.inputTimes].every(Array.isArray);

/** What is given beside the state, with faces folded into the batch: `[batch × 12, channels, size, size]`. */
interface Given {
  /** Each of these takes the number of a step, counting the presteps. */
  history(step: number): tf.Tensor;
  forcing(step: number): tf.Tensor[];
  coupled(step: number): tf.Tensor[];
}

/**
 * The recurrent U-Net of DLWP on the HEALPix mesh (Karlbauer et al. 2024). Each call starts from an
 * empty state. {@link SphereRemap} takes fields there and back.
 */
export class HEALPixRecUNet extends Module<Required<HEALPixRecUNetOptions>> {
  /** The steps that one call of `forward` takes. */
  readonly integrationSteps: number;
  private readonly coupledChannels: number;
  private readonly timesOut: number;
  private readonly net: FaceUNet;

  constructor(options: HEALPixRecUNetOptions) {
    super(
      resolveOptions(OWNER, options, {
        encoder: object(),
        decoder: object(),
        inputChannels: integer(),
        outputChannels: integer(),
        nConstants: integer(0),
        decoderInputChannels: integer(0),
        inputTimeDim: integer(),
        outputTimeDim: integer(),
        deltaTime: [duration(), '6h'],
        resetCycle: [duration(), '24h'],
        presteps: [integer(0), 1],
        couplings: [
          listOf(
            rule<HEALPixCoupling>(
              'an object with params.variables and params.inputTimes',
              isCoupling,
            ),
            0,
          ),
          [],
        ],
      }),
    );
    const { inputChannels, outputChannels, inputTimeDim, outputTimeDim, couplings } = this.options;
    const diagnostic = outputTimeDim === 1 && inputTimeDim > 1;
    if (!diagnostic && (outputTimeDim % inputTimeDim !== 0 || outputChannels !== inputChannels)) {
      throw new ArgumentError(
        `${OWNER}: each step feeds the next, so outputChannels (${outputChannels}) must be inputChannels ` +
          `(${inputChannels}), and outputTimeDim (${outputTimeDim}) a multiple of inputTimeDim (${inputTimeDim}).`,
      );
    }
    this.timesOut = diagnostic ? 1 : inputTimeDim;
    this.integrationSteps = outputTimeDim / this.timesOut;
    this.coupledChannels = couplings.reduce(
      (sum, { params }) => sum + params.variables.length * params.inputTimes.length,
      0,
    );
    const { decoderInputChannels, nConstants } = this.options;
    const inputs =
      inputTimeDim * (inputChannels + decoderInputChannels) + nConstants + this.coupledChannels;
    this.net = new FaceUNet(this.options, [inputs, this.timesOut * outputChannels], (name, part) =>
      this.addModule(name, part),
    );
  }

  /**
   * @param inputs - in this order, leaving out those that have no channels:
   * - the fields, `[batch, 12, (presteps + 1) × inputTimeDim, inputChannels, size, size]`
   * - the known ones, `[batch, 12, (presteps + integrationSteps) × inputTimeDim, decoderInputChannels, size, size]`
   * - the constants, `[12, nConstants, size, size]`
   * - the couplings, `[presteps + integrationSteps, batch, channels, 12, size, size]`
   * @param outputOnlyLast - gives only the times of the last step
   * @returns `[batch, 12, outputTimeDim, outputChannels, size, size]`
   */
  forward(inputs: readonly tf.Tensor[], outputOnlyLast = false): tf.Tensor {
    const { presteps, inputTimeDim, deltaTime, resetCycle, outputChannels } = this.options;
    const [stepTime, cycle] = [parseDuration(deltaTime) * inputTimeDim, parseDuration(resetCycle)];
    return tf.tidy(() => {
      const given = this.arrange(inputs);
      const outputs: tf.Tensor[] = [];
      let memory: Memory = [];
      const advance = (state: tf.Tensor, time: number, coupling: number) =>
        tf.tidy(() => {
          const x = tf.concat([state, ...given.forcing(time), ...given.coupled(coupling)], 1);
          const result = this.net.forward(toChannelsLast(x), memory);
          tf.dispose(memory);
          memory = result.memory;
          const change = toChannelsFirst(result.y);
          return [change.size === state.size ? tf.add(state, change) : change, ...memory];
        })[0];

      for (let step = 0; step < this.integrationSteps; step++) {
        if ((step * stepTime) % cycle === 0) {
          tf.dispose(memory.splice(0));
          // These indices are PhysicsNeMo's, and trained weights depend on them.
          for (let i = 0; i < presteps; i++) {
            const back = step - presteps + i;
            if (step < presteps) advance(given.history(step + i), step + i, i).dispose();
            else
              advance(
                outputs.at(back - 1) ?? given.history(presteps),
                back + 1,
                step + presteps - i,
              ).dispose();
          }
        }
        outputs.push(
          advance(outputs.at(-1) ?? given.history(presteps), step + presteps, step + presteps),
        );
        if (outputOnlyLast) outputs.at(-presteps - 2)?.dispose();
      }
      const joined = tf.concat(outputOnlyLast ? outputs.slice(-1) : outputs, 1);
      return tf.reshape(joined, [
        inputs[0].shape[0],
        12,
        -1,
        outputChannels,
        ...joined.shape.slice(2),
      ]);
    });
  }

  private arrange(inputs: readonly tf.Tensor[]): Given {
    const { inputChannels, decoderInputChannels, nConstants, inputTimeDim, presteps } =
      this.options;
    const wanted = {
      fields: inputChannels,
      'known fields': decoderInputChannels,
      constants: nConstants,
      couplings: this.coupledChannels,
    };
    const names = Object.entries(wanted).flatMap(([name, channels]) =>
      channels > 0 ? [name] : [],
    );
    if (!Array.isArray(inputs) || inputs.length < names.length) {
      throw new ArgumentError(
        `${OWNER}: inputs must be a list of the ${names.join(', ')}, but is ${show(inputs)}.`,
      );
    }
    const [fields, known, constants, couplings] = Object.keys(wanted).map(
      (name) => (inputs as tf.Tensor[])[names.indexOf(name)],
    );
    const size = fields?.shape?.[4] ?? 'size';
    checkShape(OWNER, 'the fields', fields, ['batch', 12, 'times', inputChannels, size, size]);
    const [batch, face] = [fields.shape[0], fields.shape.slice(4)];
    checkMultiples(
      OWNER,
      'a face',
      face,
      [this.net.sizeStep, this.net.sizeStep],
      "the encoder's levels",
    );
    const steps = presteps + this.integrationSteps;
    const atLeast = (x: tf.Tensor | undefined, axis: number, least: number) =>
      Math.max(x?.shape?.[axis] ?? 0, least);
    checkShape(
      OWNER,
      'the fields',
      fields,
      fields.shape.with(2, atLeast(fields, 2, (presteps + 1) * inputTimeDim)),
    );
    if (decoderInputChannels) {
      checkShape(OWNER, 'the known fields', known, [
        batch,
        12,
        atLeast(known, 2, steps * inputTimeDim),
        decoderInputChannels,
        ...face,
      ]);
    }
    if (nConstants) checkShape(OWNER, 'the constants', constants, [12, nConstants, ...face]);
    if (this.coupledChannels) {
      checkShape(OWNER, 'the couplings', couplings, [
        atLeast(couplings, 0, steps),
        batch,
        this.coupledChannels,
        12,
        ...face,
      ]);
    }

    const folded = (x: tf.Tensor) => tf.reshape(tf.cast(x, 'float32'), [batch * 12, -1, ...face]);
    const during = (x: tf.Tensor, channels: number, step: number) =>
      tf.slice(folded(x), [0, step * inputTimeDim * channels], [-1, inputTimeDim * channels]);
    const fixed = nConstants
      ? [folded(tf.concat(new Array<tf.Tensor>(batch).fill(constants)))]
      : [];
    return {
      history: (step) => during(fields, inputChannels, Math.min(step, presteps)),
      forcing: (step) => [
        ...(decoderInputChannels ? [during(known, decoderInputChannels, step)] : []),
        ...fixed,
      ],
      coupled: (step) => {
        if (!this.coupledChannels) return [];
        const now = tf.slice(tf.reshape(couplings, [couplings.shape[0], -1]), step, 1);
        return [
          folded(
            tf.transpose(tf.reshape(now, [batch, this.coupledChannels, 12, -1]), [0, 2, 1, 3]),
          ),
        ];
      },
    };
  }
}
