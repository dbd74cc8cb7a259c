// The transforms of Winograd's F(4×4, 3×3) (Lavin and Gray 2016): y = Aᵀ[(G g Gᵀ) ⊙ (Bᵀ d B)]A.
// They interpolate at 0, ±a, ±b and infinity. These a and b round less than the usual 1 and 2.
#pragma once

#include "simd.h"

namespace {

constexpr float kA = 0.625f, kB = 1.5f, kA2 = kA * kA, kB2 = kB * kB;
constexpr float kScale0 = 1 / (kA2 * kB2);
constexpr float kScaleA = 1 / (2 * kA2 * (kA2 - kB2)), kScaleB = 1 / (2 * kB2 * (kB2 - kA2));

// Bᵀ
struct InputTransform {
  static constexpr int kFrom = 6, kTo = 6;
  static ALWAYS_INLINE void apply(const Vec* d, Vec* v) {
    const Vec even_a = d[4] - kB2 * d[2], odd_a = d[3] - kB2 * d[1];
    const Vec even_b = d[4] - kA2 * d[2], odd_b = d[3] - kA2 * d[1];
    v[0] = kA2 * kB2 * d[0] + (d[4] - (kA2 + kB2) * d[2]);
    v[1] = even_a + kA * odd_a;
    v[2] = even_a - kA * odd_a;
    v[3] = even_b + kB * odd_b;
    v[4] = even_b - kB * odd_b;
    v[5] = kA2 * kB2 * d[1] + (d[5] - (kA2 + kB2) * d[3]);
  }
};

// G
struct WeightTransform {
  static constexpr int kFrom = 3, kTo = 6;
  static ALWAYS_INLINE void apply(const Vec* g, Vec* u) {
    const Vec even_a = kScaleA * (g[0] + kA2 * g[2]), even_b = kScaleB * (g[0] + kB2 * g[2]);
    u[0] = kScale0 * g[0];
    u[1] = even_a + kScaleA * kA * g[1];
    u[2] = even_a - kScaleA * kA * g[1];
    u[3] = even_b + kScaleB * kB * g[1];
    u[4] = even_b - kScaleB * kB * g[1];
    u[5] = g[2];
  }
};

// Aᵀ
struct OutputTransform {
  static constexpr int kFrom = 6, kTo = 4;
  static ALWAYS_INLINE void apply(const Vec* m, Vec* y) {
    const Vec even_a = m[1] + m[2], odd_a = m[1] - m[2], even_b = m[3] + m[4], odd_b = m[3] - m[4];
    y[0] = m[0] + even_a + even_b;
    y[1] = kA * odd_a + kB * odd_b;
    y[2] = kA2 * even_a + kB2 * even_b;
    y[3] = m[5] + kA2 * kA * odd_a + kB2 * kB * odd_b;
  }
};

// A, which carries the output's gradient back.
struct OutputAdjoint {
  static constexpr int kFrom = 4, kTo = 6;
  static ALWAYS_INLINE void apply(const Vec* y, Vec* m) {
    const Vec even_a = y[0] + kA2 * y[2], odd_a = y[1] + kA2 * y[3];
    const Vec even_b = y[0] + kB2 * y[2], odd_b = y[1] + kB2 * y[3];
    m[0] = y[0];
    m[1] = even_a + kA * odd_a;
    m[2] = even_a - kA * odd_a;
    m[3] = even_b + kB * odd_b;
    m[4] = even_b - kB * odd_b;
    m[5] = y[3];
  }
};

// Gᵀ, which carries the transformed weights' gradient back.
struct WeightAdjoint {
  static constexpr int kFrom = 6, kTo = 3;
  static ALWAYS_INLINE void apply(const Vec* u, Vec* g) {
    const Vec even_a = kScaleA * (u[1] + u[2]), even_b = kScaleB * (u[3] + u[4]);
    g[0] = kScale0 * u[0] + even_a + even_b;
    g[1] = kScaleA * kA * (u[1] - u[2]) + kScaleB * kB * (u[3] - u[4]);
    g[2] = u[5] + kA2 * even_a + kB2 * even_b;
  }
};

// Applies T down the columns of `read(i, j)` and then along the rows, into `write(i, j, value)`.
template <class T, class Read, class Write>
ALWAYS_INLINE void transform_square(Read read, Write write) {
  Vec half[T::kTo][T::kFrom], from[T::kFrom], to[T::kTo];
  UNROLL for (int j = 0; j < T::kFrom; j++) {
    UNROLL for (int i = 0; i < T::kFrom; i++) from[i] = read(i, j);
    T::apply(from, to);
    UNROLL for (int i = 0; i < T::kTo; i++) half[i][j] = to[i];
  }
  UNROLL for (int i = 0; i < T::kTo; i++) {
    T::apply(half[i], to);
    UNROLL for (int j = 0; j < T::kTo; j++) write(i, j, to[j]);
  }
}

}  // namespace
