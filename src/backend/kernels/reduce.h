// Reductions along one axis, and softmax.
#pragma once

#include "vector_math.h"

namespace {

// In the order of REDUCTIONS in ../simd/reduce.ts.
enum class Reduction { sum, max, min, sum_of_squares };

template <Reduction kind>
struct Reducer {
  static constexpr float kStart = kind == Reduction::max   ? -kInfinity
                                  : kind == Reduction::min ? kInfinity
                                                           : 0.f;

  static ALWAYS_INLINE Vec merge(Vec a, Vec b) {
    if constexpr (kind == Reduction::max) return maximum(a, b);
    else if constexpr (kind == Reduction::min) return minimum(a, b);
    else return a + b;
  }

  static ALWAYS_INLINE Vec include(Vec total, Vec x) {
    return merge(total, kind == Reduction::sum_of_squares ? x * x : x);
  }

  static ALWAYS_INLINE float across_lanes(Vec v) {
    UNROLL for (int distance = kLanes / 2; distance > 0; distance /= 2) {
      Vec partner{};
      for (int i = 0; i < kLanes; i++) partner[i] = v[i ^ distance];
      v = merge(v, partner);
    }
    return v[0];
  }

  static float row(In x, Index length) {
    Vec total = splat(kStart);
    for_each_vector(length, [&](Index i, Index n) {
      total = include(total, first_lanes(load(x + i, n), n, kStart));
    });
    return across_lanes(total);
  }

  // Takes a few rows at a time, so that memory is read nearly in order.
  static void columns(In x, Out y, Index rows, Index width, float scale) {
    constexpr Index kRows = 16;
    for (Index top = 0; top < rows; top += kRows) {
      const Index bottom = smaller(top + kRows, rows);
      for_each_vector(width, [&](Index i, Index n) {
        Vec total = splat(kStart);
        for (Index r = top; r < bottom; r++) total = include(total, load(x + r * width + i, n));
        if (top > 0) total = merge(total, load(y + i, n));
        store(y + i, bottom == rows ? total * scale : total, n);
      });
    }
  }
};

// Reduces x [outer, length, inner] in segments of `segment` along its middle axis, and multiplies
// by `scale`: y is [outer, segments, inner]. A task takes `chunk` segments.
void reduce(Task task, Reduction kind, In x, Out y, Index outer, Index length, Index inner,
            Index segment, float scale, Index chunk) {
  const Index segments = ceil_div(length, segment);
  const Range range(task.index, chunk, outer * segments);
  const auto run = [&](auto reducer) {
    for (Index i = range.begin; i < range.end; i++) {
      const Range part(i % segments, segment, length);
      const In from = x + (i / segments * length + part.begin) * inner;
      if (inner == 1) y[i] = reducer.row(from, part.size()) * scale;
      else reducer.columns(from, y + i * inner, part.size(), inner, scale);
    }
  };
  switch (kind) {
    case Reduction::sum: return run(Reducer<Reduction::sum>{});
    case Reduction::max: return run(Reducer<Reduction::max>{});
    case Reduction::min: return run(Reducer<Reduction::min>{});
    case Reduction::sum_of_squares: return run(Reducer<Reduction::sum_of_squares>{});
  }
}

// `y` may be `x`.
ALWAYS_INLINE void softmax_row(In x, Out y, Index width) {
  const float largest = Reducer<Reduction::max>::row(x, width);
  Vec total{};
  for_each_vector(width, [&](Index i, Index n) {
    const Vec e = exponential(load(x + i, n) - largest);
    total += first_lanes(e, n, 0);
    store(y + i, e, n);
  });
  const float scale = 1 / Reducer<Reduction::sum>::across_lanes(total);
  for_each_vector(width, [&](Index i, Index n) { store(y + i, load(y + i, n) * scale, n); });
}

// Turns the gradient g of p = softmax(x) into that of x, in place.
ALWAYS_INLINE void softmax_gradient_row(In p, Out g, Index width) {
  Vec total{};
  for_each_vector(width, [&](Index i, Index n) { total += load(p + i, n) * load(g + i, n); });
  const float dot = Reducer<Reduction::sum>::across_lanes(total);
  for_each_vector(
      width, [&](Index i, Index n) { store(g + i, load(p + i, n) * (load(g + i, n) - dot), n); });
}

void softmax(Task task, In x, Out y, Index rows, Index width, Index chunk) {
  const Range range(task.index, chunk, rows);
  for (Index row = range.begin; row < range.end; row++)
    softmax_row(x + row * width, y + row * width, width);
}

void softmax_gradient(Task task, In y, Out gradient, Index rows, Index width, Index chunk) {
  const Range range(task.index, chunk, rows);
  for (Index row = range.begin; row < range.end; row++)
    softmax_gradient_row(y + row * width, gradient + row * width, width);
}

}  // namespace
