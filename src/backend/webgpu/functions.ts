import type { FusedActivation } from '../fused-kernels.js';

/**
 * Elementary functions, accurate to a few units in the last place. WGSL allows its own `sin` and
 * `cos` an error of 2^-11, and `log` one of 2^-21 even near 1, which would change a seed's noise.
 */
export const FUNCTIONS = /* wgsl */ `
  // By its bits, since a compiler may assume that there is no NaN.
  fn is_finite(x: f32) -> bool { return (bitcast<u32>(x) & 0x7fffffffu) < 0x7f800000u; }
  fn is_nan(x: f32) -> bool { return (bitcast<u32>(x) & 0x7fffffffu) > 0x7f800000u; }

  fn exponential_minus_one(x: f32) -> f32 {
    let tail = 1.0 / 24 + x * (1.0 / 120 + x * (1.0 / 720 + x / 5040));
    return select(exp(x) - 1, x + x * x * (0.5 + x * (1.0 / 6 + x * tail)), abs(x) < 0.34);
  }

  fn logarithm(x: f32) -> f32 {
    if (!is_finite(x) || x <= 0) { return select(select(u.nan, x, x > 0), -u.infinity, x == 0); }
    // x = m × 2^e with m in [√½, √2), and ln m = 2 atanh(s).
    let e = (bitcast<i32>(x) - 0x3f3504f3) >> 23;
    let m = bitcast<f32>(bitcast<i32>(x) - (e << 23));
    let s = (m - 1) / (m + 1);
    let z = s * s;
    return 2 * s * (1 + z * (1.0 / 3 + z * (0.2 + z * (1.0 / 7 + z / 9)))) + f32(e) * 0.69314718;
  }

  // For |r| up to π/2.
  fn small_sine(r: f32) -> f32 {
    let z = r * r;
    let tail = 1.0 / 362880 - z * (1.0 / 39916800 - z / 6227020800.0);
    return r - r * z * (1.0 / 6 - z * (1.0 / 120 - z * (1.0 / 5040 - z * tail)));
  }

  // An angle is counted here in 2^-32 turns, so that it wraps as integers do.
  const QUARTER_TURN = 0x40000000u;
  fn sine_of_turns(angle: u32) -> f32 {
    let mirrored = select(angle, 2 * QUARTER_TURN - angle, angle + QUARTER_TURN > 2 * QUARTER_TURN);
    return small_sine(f32(bitcast<i32>(mirrored)) * ${Math.PI / 2 ** 31});
  }

  // Multiplies the mantissa by those bits of 1/2π that decide the fraction (Payne and Hanek 1983).
  fn turns(x: f32) -> u32 {
    if (abs(x) < 1) { return bitcast<u32>(i32(x * ${2 ** 31 / Math.PI})); }
    let bits = array(0u, 0x28be60dbu, 0x9391054au, 0x7f09d5f4u, 0x7d4d3770u, 0x36d8a566u, 0x4f10e410u);
    let mantissa = (bitcast<u32>(x) & 0x7fffffu) | 0x800000u;
    let start = ((bitcast<u32>(x) >> 23) & 0xffu) - 118;
    let first = vec2(bits[start / 32], bits[start / 32 + 1]);
    let second = vec2(first.y, bits[start / 32 + 2]);
    let window = (first << vec2(start % 32)) | ((second >> vec2(1u)) >> vec2(31 - start % 32));
    let angle = mantissa * window.x + u32(f32(mantissa) * (f32(window.y) * 0x1p-32));
    return select(angle, 0u - angle, x < 0);
  }

  fn sine(x: f32) -> f32 {
    if (!is_finite(x)) { return u.nan; }
    return select(sine_of_turns(turns(x)), small_sine(x), abs(x) < 1.5);
  }
  fn cosine(x: f32) -> f32 {
    return select(u.nan, sine_of_turns(turns(x) + QUARTER_TURN), is_finite(x));
  }

  fn sigmoid(x: f32) -> f32 {
    let e = exp(-abs(x));
    return select(1, e, x < 0) / (1 + e);
  }

  fn hyperbolic_tangent(x: f32) -> f32 {
    let e = exponential_minus_one(-2 * abs(x));
    return select(-e, e, x < 0) / (e + 2);
  }

  // Abramowitz and Stegun 7.1.26.
  fn error_function(x: f32) -> f32 {
    let t = 1 / (1 + 0.3275911 * abs(x));
    let tail = 1.421413741 + t * (-1.453152027 + t * 1.061405429);
    return sign(x) * (1 - t * (0.254829592 + t * (-0.284496736 + t * tail)) * exp(-x * x));
  }`;

const ACTIVATIONS: Record<FusedActivation, string> = {
  identity: 'return vec2(x, 1);',
  silu: 'let s = sigmoid(x); return vec2(x * s, s + x * s * (1 - s));',
  relu: 'return vec2(select(x, 0, x < 0), f32(x > 0));',
  leaky_relu: 'let slope = select(0.01f, 1, x > 0); return vec2(x * slope, slope);',
  sigmoid: 'let s = sigmoid(x); return vec2(s, s * (1 - s));',
  tanh: 'let t = hyperbolic_tangent(x); return vec2(t, 1 - t * t);',
  gelu: `let cdf = 0.5 + 0.5 * error_function(x * 0.70710678);
    return vec2(x * cdf, cdf + x * 0.39894228 * exp(-0.5 * x * x));`,
  elu: 'let e = exponential_minus_one(x); return select(vec2(e, e + 1), vec2(x, 1), x > 0);',
};

/** Declares `activate(x)`, which gives the activation's value and slope. NaN stays NaN. */
export const activationCode = (activation: FusedActivation) => /* wgsl */ `
  ${FUNCTIONS}
  fn activate(x: f32) -> vec2f {
    if (is_nan(x)) { return vec2(x); }
    ${ACTIVATIONS[activation]}
  }`;
