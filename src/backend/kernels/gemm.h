// The register tile behind matrix multiplication, convolution and attention.
#pragma once

#include "simd.h"

namespace {

// The largest tile whose sums stay in registers. WebAssembly engines reserve some for themselves.
#if defined(__AVX512F__)
constexpr int kTileRows = 6, kTileVectors = 4;
#elif defined(__aarch64__)
constexpr int kTileRows = 6, kTileVectors = 3;
#elif defined(__AVX2__)
constexpr int kTileRows = 6, kTileVectors = 2;
#else
constexpr int kTileRows = 4, kTileVectors = 2;
#endif
constexpr Index kPanel = kTileVectors * kLanes;

// c (+)= a × b. Rows of b and c are contiguous, and padded to whole vectors.
struct Product {
  In a;
  Index a_row_stride, a_depth_stride;
  In b;
  Index b_stride;
  Out c;
  Index c_stride;
  Index depth;
  bool accumulate;
};

template <int Rows, int Vectors>
ALWAYS_INLINE void multiply_tile(const Product& p, Index row) {
  In a = p.a + row * p.a_row_stride, b = p.b;
  const Out c = p.c + row * p.c_stride;
  const Index c_stride = p.c_stride;
  Vec sums[Rows][Vectors];
  UNROLL for (int r = 0; r < Rows; r++) {
    UNROLL for (int v = 0; v < Vectors; v++) {
      sums[r][v] = p.accumulate ? load(c + r * c_stride + v * kLanes) : Vec{};
    }
  }
  _Pragma("GCC unroll 2") for (Index k = p.depth; k > 0;
                               k--, a += p.a_depth_stride, b += p.b_stride) {
    Vec right[Vectors];
    UNROLL for (int v = 0; v < Vectors; v++) right[v] = load(b + v * kLanes);
    UNROLL for (int r = 0; r < Rows; r++) {
      const Vec left = splat(a[r * p.a_row_stride]);
      UNROLL for (int v = 0; v < Vectors; v++) sums[r][v] += left * right[v];
    }
  }
  UNROLL for (int r = 0; r < Rows; r++) {
    UNROLL for (int v = 0; v < Vectors; v++) store(c + r * c_stride + v * kLanes, sums[r][v]);
  }
}

// Rows [row, rows), in the tallest tiles that fit.
template <int Rows, int Vectors>
ALWAYS_INLINE void multiply_rows(const Product& p, Index row, Index rows) {
  for (; row + Rows <= rows; row += Rows) multiply_tile<Rows, Vectors>(p, row);
  if constexpr (Rows > 1) multiply_rows<Rows - 1, Vectors>(p, row, rows);
}

// The product over `rows` rows and at most kPanel columns. Each sum runs in order of depth, so a
// result does not depend on the tile that it fell in.
template <int Vectors = kTileVectors>
__attribute__((noinline)) void multiply_panel(const Product& product, Index rows, Index columns) {
  if constexpr (Vectors > 1) {
    if (columns <= (Vectors - 1) * kLanes)
      return multiply_panel<Vectors - 1>(product, rows, columns);
  }
  const Product local = product;  // so that stores to c cannot alias it
  multiply_rows<kTileRows, Vectors>(local, 0, rows);
}

constexpr int kMostTerms = 4;

// y = (x + the first `count` terms) × scale, over `size` floats.
template <int Count = 0>
ALWAYS_INLINE void add_terms(In x, const In* terms, int count, float scale, Out y, Index size) {
  if constexpr (Count < kMostTerms) {
    if (count > Count) return add_terms<Count + 1>(x, terms, count, scale, y, size);
  }
  In held[Count + 1];  // so that stores to y cannot alias them
  for (int t = 0; t < Count; t++) held[t] = terms[t];
  for_each_vector(size, [&](Index c, Index n) {
    Vec sum = load(x + c, n);
    UNROLL for (int t = 0; t < Count; t++) sum += load(held[t] + c, n);
    store(y + c, sum * scale, n);
  });
}

}  // namespace
