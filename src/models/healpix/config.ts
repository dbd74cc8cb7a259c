import { ArgumentError, show } from '../../core/errors.js';
import { isRecord, resolveOptions, type Rules } from '../../core/options.js';

// The blocks are described as in PhysicsNeMo's Hydra files: `_target_` names a class, of which only
// the last component counts.

/** An activation of a HEALPix block. */
export interface HEALPixActivation {
  /** `CappedGELU`, `CappedLeakyReLU`, `GELU`, `ReLU`, `SiLU`, `ELU` or `Tanh`. */
  _target_: string;
  /** The most that a capped one gives. Default: 1. */
  capValue?: number;
}

/** A block of a {@link HEALPixRecUNet}. Each kind uses some of these options. */
export interface HEALPixBlock {
  /**
   * - Convolutions: `BasicConvBlock`, `ConvNeXtBlock`, `DoubleConvNeXtBlock`,
   *   `SymmetricConvNeXtBlock` or `Multi_SymmetricConvNeXtBlock`.
   * - Down: `HEALPixAvgPool` or `HEALPixMaxPool`. Up: `TransposedConvUpsample` or `Interpolate`.
   * - Recurrence: `ConvGRUBlock`.
   */
  _target_: string;
  /** Default: none. */
  activation?: HEALPixActivation | null;
  /** An odd number. Default: 3, and 1 in `ConvGRUBlock`. */
  kernelSize?: number;
  /** How much wider a ConvNeXt block is inside. Default: 4. */
  upscaleFactor?: number;
  /** For the output layer. The encoder and decoder set it for theirs. Default: 1. */
  nLayers?: number;
  /** For the output layer. Default: the larger of its inputs and outputs. */
  latentChannels?: number | null;
  /** Default: 2. */
  pooling?: number;
  /** Default: 2. */
  upsampling?: number;
  /** `Interpolate`'s enlargement, to the nearest cell. Default: 2. */
  scaleFactor?: number;
}

/** What the encoder and the decoder of a {@link HEALPixRecUNet} both have. */
export interface HEALPixLevels {
  convBlock: HEALPixBlock;
  /** Only the decoder's is used. Default: none. */
  recurrentBlock?: HEALPixBlock | null;
  /** The width of each level. Default: `[16, 32, 64]`, and the reverse in the decoder. */
  nChannels?: readonly number[];
  /** Default: `[2, 2, 1]`, and the reverse in the decoder. */
  nLayers?: readonly number[];
  /** Default: all 1. */
  dilations?: readonly number[] | null;
}

/** The encoder of a {@link HEALPixRecUNet}, from fine to coarse. */
export interface HEALPixEncoder extends HEALPixLevels {
  downSamplingBlock: HEALPixBlock;
}

/** The decoder of a {@link HEALPixRecUNet}, from coarse to fine. */
export interface HEALPixDecoder extends HEALPixLevels {
  upSamplingBlock: HEALPixBlock;
  outputLayer: HEALPixBlock;
}

/** Keys of Hydra files that mean nothing here, or that the model sets itself. */
const OVERRIDDEN =
  /^(_target_|_recursive_|_convert_|enableNhwc|enableHealpixpad|(in|out|input|output)Channels|dilation)$/;

/** Checks a part of the configuration, and fills in its defaults. `null` means the default. */
export function resolvePart<Options extends object>(
  name: string,
  part: unknown,
  rules: Rules<Options>,
) {
  const entries = Object.entries(isRecord(part) ? part : {});
  const given = entries.filter(([key, value]) => value !== null && !OVERRIDDEN.test(key));
  return resolveOptions<Options>(
    `HEALPixRecUNet ${name}`,
    Object.fromEntries(given) as Options,
    rules,
  );
}

/** The last component of a `_target_`, under its current name. */
export const classOf = (target: string) =>
  target.slice(target.lastIndexOf('.') + 1).replace(/^(Avg|Max)Pool$/, 'HEALPix$&');

/** The choice that a part's `_target_` names. */
export function choose<T>(name: string, part: { _target_: string }, choices: Record<string, T>): T {
  const kind = classOf(String(part._target_));
  if (Object.hasOwn(choices, kind)) return choices[kind];
  throw new ArgumentError(
    `HEALPixRecUNet: the _target_ of ${name} is ${show(part._target_)}, but must be one of ` +
      `${Object.keys(choices).join(', ')}.`,
  );
}
