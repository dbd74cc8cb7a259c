// Vectors of the target's width, and the loops that every kernel is built from.
#pragma once

#if defined(__AVX2__)
#include <immintrin.h>
#endif

#define ALWAYS_INLINE inline __attribute__((always_inline))
// For a kernel whose closures must all be inlined: a store could alias what one has captured.
#define FLATTEN __attribute__((flatten))
#define UNROLL _Pragma("GCC unroll 8")

// Internal linkage: this source is linked once for each instruction set.
namespace {

#if defined(__AVX512F__)
constexpr int kLanes = 16;
#elif defined(__AVX2__)
constexpr int kLanes = 8;
#else
constexpr int kLanes = 4;
#endif

using Index = __PTRDIFF_TYPE__;
constexpr Index kLine = 16;  // floats in a cache line
using In = const float*;
using Out = float*;

typedef float Vec __attribute__((vector_size(4 * kLanes)));
typedef int IntVec __attribute__((vector_size(4 * kLanes)));
typedef unsigned BitVec __attribute__((vector_size(4 * kLanes)));
typedef float UnalignedVec __attribute__((vector_size(4 * kLanes), aligned(4), may_alias));

// The first argument of every kernel.
struct Task {
  Index index;
  float* scratch;
};

constexpr Index smaller(Index a, Index b) { return a < b ? a : b; }
constexpr Index ceil_div(Index a, Index b) { return (a + b - 1) / b; }
constexpr Index whole_vectors(Index count) { return ceil_div(count, kLanes) * kLanes; }

// Piece `index` of `total` items cut into pieces of `size`.
struct Range {
  Index begin, end;
  constexpr Range(Index index, Index size, Index total)
      : begin(index * size), end(smaller(begin + size, total)) {}
  constexpr Index size() const { return end - begin; }
};

// Subtracting zero broadcasts, and unlike adding it keeps the sign of -0.
ALWAYS_INLINE Vec splat(float x) { return x - Vec{}; }
ALWAYS_INLINE Vec load(In p) { return *reinterpret_cast<const UnalignedVec*>(p); }
ALWAYS_INLINE void store(Out p, Vec v) { *reinterpret_cast<UnalignedVec*>(p) = v; }
ALWAYS_INLINE Vec to_float(IntVec v) { return __builtin_convertvector(v, Vec); }

ALWAYS_INLINE IntVec lane_numbers() {
  IntVec numbers{};
  for (int i = 0; i < kLanes; i++) numbers[i] = i;
  return numbers;
}

// Reads at most `count` floats; the other lanes are zero.
ALWAYS_INLINE Vec load(In p, Index count) {
  if (__builtin_expect(count >= kLanes, 1)) return load(p);
#if defined(__AVX512F__)
  return _mm512_maskz_loadu_ps(__mmask16((1u << count) - 1), p);
#elif defined(__AVX2__)
  return _mm256_maskload_ps(p, __m256i(lane_numbers() < int(count)));
#else
  return Vec{p[0], count > 1 ? p[1] : 0, count > 2 ? p[2] : 0, 0};
#endif
}

// Writes at most `count` floats.
ALWAYS_INLINE void store(Out p, Vec v, Index count) {
  if (__builtin_expect(count >= kLanes, 1)) return store(p, v);
#if defined(__AVX512F__)
  _mm512_mask_storeu_ps(p, __mmask16((1u << count) - 1), v);
#elif defined(__AVX2__)
  _mm256_maskstore_ps(p, __m256i(lane_numbers() < int(count)), v);
#else
  p[0] = v[0];
  if (count > 1) p[1] = v[1];
  if (count > 2) p[2] = v[2];
#endif
}

// `v` in the first `count` lanes, `fill` in the rest.
ALWAYS_INLINE Vec first_lanes(Vec v, Index count, float fill) {
  return count >= kLanes ? v : (lane_numbers() < int(count) ? v : splat(fill));
}

// Calls `body(offset, count)` for each vector of `size` floats. Only the last may be partial.
template <class Body>
ALWAYS_INLINE void for_each_vector(Index size, Body body) {
  Index i = 0;
  for (; i + kLanes <= size; i += kLanes) body(i, Index(kLanes));
  if (i < size) body(i, size - i);
}

// y = `value(offset, count)` for each vector of `size` floats.
template <class Value>
ALWAYS_INLINE void map_vectors(Out y, Index size, Value value) {
  for_each_vector(size, [&](Index i, Index n) { store(y + i, value(i, n), n); });
}

ALWAYS_INLINE void copy_floats(Out to, In from, Index size) {
  for_each_vector(size, [&](Index i, Index n) { store(to + i, load(from + i, n), n); });
}

ALWAYS_INLINE void fill_floats(Out to, float value, Index size) {
  for_each_vector(size, [&](Index i, Index n) { store(to + i, splat(value), n); });
}

}  // namespace
