import { ArgumentError } from '../../core/errors.js';
import type { RunningMoments } from '../../core/moments.js';

/** Above this skewness, a field that cannot be negative is transformed. Rain has 5 or more. */
const SKEWED = 2;
/** Values beyond this multiple of the largest one seen are taken for the network's mistakes. */
const HEADROOM = 4;

/** Packing can put a zero this far from 0, in standard deviations. */
const NEAR_ZERO = 0.01;

/** How a channel's physical values relate to those that are modelled. */
export interface Transform {
  /** Whether it is bounded at 0, as rain and sunshine are. */
  nonNegative: boolean;
  /** With this, log(1 + value / logScale) is modelled. */
  logScale?: number;
  /** With `logScale`: the largest physical value that is given. */
  ceiling?: number;
}

/** The transform for a channel, from the moments of its values. */
export function chooseTransform(
  name: string,
  { minimum, maximum, mean, deviation, skewness }: RunningMoments,
  choice: 'auto' | 'log' | 'none',
): Transform {
  // Temperature in kelvins is positive too, but never near the bound.
  const nonNegative =
    Math.abs(minimum) <= NEAR_ZERO * deviation || (minimum > 0 && minimum < 0.1 * mean);
  if (choice === 'log' && !nonNegative && minimum < 0) {
    throw new ArgumentError(
      `transform "log" needs fields that are not negative, but ${name} reaches ${minimum}.`,
    );
  }
  const log = choice === 'log' || (choice === 'auto' && nonNegative && skewness > SKEWED);
  if (!log || !(deviation > 0)) return { nonNegative };
  return {
    nonNegative: true,
    logScale: deviation,
    ceiling: HEADROOM * maximum,
  };
}

/**
 * The transform without its bound, if `coarse` disproves that: a summer in °C only looked bounded.
 */
export function checkedAgainst(
  transform: Transform,
  coarse: Float32Array,
  deviation: number,
): Transform {
  const negative = !transform.logScale && coarse.some((value) => value < -NEAR_ZERO * deviation);
  return negative ? { nonNegative: false } : transform;
}

/** Physical values to modelled ones. */
export const toModelled = ({ logScale }: Transform, plane: Float32Array) =>
  logScale ? plane.map((value) => Math.log1p(Math.max(0, value) / logScale)) : plane;

/** Modelled values to physical ones, within the channel's bounds. */
export function toPhysical(
  { nonNegative, logScale, ceiling = Infinity }: Transform,
  plane: Float32Array,
) {
  const physical = logScale
    ? plane.map((value) => Math.min(ceiling, logScale * Math.expm1(value)))
    : plane;
  return nonNegative ? physical.map((value) => Math.max(0, value)) : physical;
}
