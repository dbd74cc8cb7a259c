// Elementary functions on vectors, accurate to a few units in the last place.
#pragma once

#include "simd.h"

namespace {

constexpr float kInfinity = __builtin_inff();
constexpr float kLog2E = 1.44269504f;
constexpr double kPi = 3.14159265358979323846;
// ln 2 in two parts. The first has trailing zeros, so its product with an exponent is exact.
constexpr float kLn2High = 0.693359375f, kLn2Low = float(0.69314718055994531 - 0.693359375);

// c0 + c1 x + c2 x² + ...
template <class... Rest>
ALWAYS_INLINE Vec polynomial(Vec x, float c0, Rest... rest) {
  if constexpr (sizeof...(rest) == 0) return splat(c0);
  else return polynomial(x, rest...) * x + c0;
}

// Both return NaN when either argument is NaN, as JavaScript's do.
ALWAYS_INLINE Vec maximum(Vec a, Vec b) { return ((a > b) | (a != a)) ? a : b; }
ALWAYS_INLINE Vec minimum(Vec a, Vec b) { return ((a < b) | (a != a)) ? a : b; }

ALWAYS_INLINE Vec absolute(Vec x) { return Vec(BitVec(x) & 0x7fffffffu); }
ALWAYS_INLINE Vec with_sign_of(Vec sign, Vec x) {
  return Vec(BitVec(x) | (BitVec(sign) & 0x80000000u));
}

ALWAYS_INLINE Vec square_root(Vec x) {
  for (int i = 0; i < kLanes; i++) x[i] = __builtin_sqrtf(x[i]);
  return x;
}

// (e^r - 1) / r by its Taylor series, for |r| < 0.35.
ALWAYS_INLINE Vec exponential_ratio(Vec r) {
  return polynomial(r, 1.f, 1.f / 2, 1.f / 6, 1.f / 24, 1.f / 120, 1.f / 720, 1.f / 5040);
}

ALWAYS_INLINE Vec exponential(Vec x) {
  x = x < -104.f ? splat(-104.f) : x;
  x = x > 89.f ? splat(89.f) : x;
  // Adding 1.5 × 2^23 rounds to an integer, and leaves that integer in the low bits.
  const Vec shift = splat(12582912.f);
  const Vec shifted = x * kLog2E + shift, n = shifted - shift;
  const Vec r = x - n * kLn2High - n * kLn2Low;
  // 2^n in two factors, so that overflow and underflow come out right.
  const IntVec exponent = IntVec(BitVec(shifted) - BitVec(shift)), half = exponent >> 1;
  return (exponential_ratio(r) * r + 1.f) * Vec(BitVec(half + 127) << 23) *
         Vec(BitVec(exponent - half + 127) << 23);
}

// 2^x in half the work, for activations. It neither overflows nor reaches 0, and may drop a NaN.
ALWAYS_INLINE Vec bounded_power_of_two(Vec x) {
  const Vec least = splat(-125), most = splat(125), shift = splat(12582912.f);
#if defined(__AVX2__) && !defined(__AVX512F__)
  x = _mm256_min_ps(_mm256_max_ps(x, least), most);  // which GCC does not find by itself
#else
  x = least < x ? x : least;
  x = x < most ? x : most;
#endif
  const Vec shifted = x + shift;
  // The polynomial of least relative error (1e-7) on [-1/2, 1/2].
  const Vec fraction = polynomial(x - (shifted - shift), 1.f, 0.693146978f, 0.240222421f,
                                  0.0555073374f, 0.00967151281f, 0.00132647272f);
  return Vec(BitVec(fraction) + (BitVec(shifted) << 23));
}

ALWAYS_INLINE Vec exponential_minus_one(Vec x) {
  return absolute(x) < 0.34f ? exponential_ratio(x) * x : exponential(x) - 1.f;
}

ALWAYS_INLINE Vec logarithm(Vec x) {
  // x = m × 2^e with m in [√½, √2), and ln m = 2 atanh(s).
  const IntVec exponent = IntVec(BitVec(x) - 0x3f3504f3u) >> 23;
  const Vec m = Vec(BitVec(x) - (BitVec(exponent) << 23)), e = to_float(exponent);
  const Vec s = (m - 1.f) / (m + 1.f);
  Vec y = s * polynomial(s * s, 2.f, 2.f / 3, 2.f / 5, 2.f / 7, 2.f / 9) + e * kLn2Low;
  y = x == kInfinity ? x : y + e * kLn2High;
  return x > 0.f ? y : (x == 0.f ? splat(-kInfinity) : splat(__builtin_nanf("")));
}

// sin(x + phase × π). The argument is reduced in double precision, which holds up to |x| ≈ 1e9.
ALWAYS_INLINE Vec shifted_sine(Vec x, double phase) {
  typedef double WideVec __attribute__((vector_size(8 * kLanes)));
  constexpr double kShift = 6755399441055744.0;  // 1.5 × 2^52
  WideVec turns = __builtin_convertvector(x, WideVec) * (0.5 / kPi) + phase / 2;
  turns -= (turns + kShift) - kShift;
  // Past a quarter turn the sine mirrors itself, about the nearest half turn.
  const WideVec half_turns = (turns * 2 + kShift) - kShift;
  turns = (turns - half_turns / 2) * (1 - 2 * half_turns * half_turns);
  const Vec r = __builtin_convertvector(turns * (2 * kPi), Vec);
  return r * polynomial(r * r, 1.f, -1.f / 6, 1.f / 120, -1.f / 5040, 1.f / 362880, -1.f / 39916800,
                        1.f / 6227020800.f);
}

ALWAYS_INLINE Vec sine(Vec x) { return shifted_sine(x, 0); }
ALWAYS_INLINE Vec cosine(Vec x) { return shifted_sine(x, 0.5); }
ALWAYS_INLINE Vec sigmoid(Vec x) { return 1.f / (1.f + exponential(-x)); }

ALWAYS_INLINE Vec hyperbolic_tangent(Vec x) {
  const Vec e = exponential_minus_one(-2.f * absolute(x));
  return with_sign_of(x, absolute(e / (e + 2.f)));
}

// erfc(x) e^(x²) for x ≥ 0. Abramowitz and Stegun 7.1.26: erfc is then within 1.5e-7.
ALWAYS_INLINE Vec scaled_error_tail(Vec x) {
  const Vec t = 1.f / (1.f + 0.3275911f * x);
  return t * polynomial(t, 0.254829592f, -0.284496736f, 1.421413741f, -1.453152027f, 1.061405429f);
}

ALWAYS_INLINE Vec error_function(Vec x) {
  return with_sign_of(x, absolute(1.f - scaled_error_tail(absolute(x)) * exponential(-x * x)));
}

}  // namespace
