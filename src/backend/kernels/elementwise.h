// Functions of one array, and of two with broadcasting.
#pragma once

#include "strided.h"
#include "vector_math.h"

namespace {

// In the order of UNARY and BINARY in ../simd/elementwise.ts.
enum class Unary {
  neg,
  abs,
  square,
  sqrt,
  rsqrt,
  reciprocal,
  exp,
  log,
  sin,
  cos,
  erf,
  step,
  clip,
  shrink
};
enum class Binary { add, subtract, multiply, divide, maximum, minimum, squared_difference, mask };

// `p` and `q` are the parameters of step (its value for x ≤ 0), and of clip and shrink (their
// bounds).
void unary(Task task, Unary op, In x, Out y, float p, float q, Index size, Index chunk) {
  const Range range(task.index, chunk, size);
  const auto map = [&](auto f) {
    for (Index i = range.begin; i < range.end; i += kLanes)
      store(y + i, f(load(x + i, range.end - i)), range.end - i);
  };
  switch (op) {
    case Unary::neg: return map([](Vec v) { return -v; });
    case Unary::abs: return map([](Vec v) { return absolute(v); });
    case Unary::square: return map([](Vec v) { return v * v; });
    case Unary::sqrt: return map([](Vec v) { return square_root(v); });
    case Unary::rsqrt: return map([](Vec v) { return 1.f / square_root(v); });
    case Unary::reciprocal: return map([](Vec v) { return 1.f / v; });
    case Unary::exp: return map([](Vec v) { return exponential(v); });
    case Unary::log: return map([](Vec v) { return logarithm(v); });
    case Unary::sin: return map([](Vec v) { return sine(v); });
    case Unary::cos: return map([](Vec v) { return cosine(v); });
    case Unary::erf: return map([](Vec v) { return error_function(v); });
    case Unary::step: return map([=](Vec v) { return v > 0.f ? splat(1) : v == v ? splat(p) : v; });
    case Unary::clip: return map([=](Vec v) { return minimum(maximum(v, splat(p)), splat(q)); });
    case Unary::shrink:
      return map([=](Vec v) { return v - minimum(maximum(v, splat(p)), splat(q)); });
  }
}

// The strides in `axes` are those of `a` and `b`. Along the last axis each is 1, or 0 to broadcast.
void binary(Task task, Binary op, In a, In b, Out y, const Axis* axes, int rank, Index size,
            Index chunk) {
  const bool a_moves = axes[rank - 1].first_stride, b_moves = axes[rank - 1].second_stride;
  const auto map = [&](auto f) {
    const auto run = [&](Index flat, Offsets at, Index count) {
      const In left = a + at.first, right = b + at.second;
      for_each_vector(count, [&](Index i, Index n) {
        const Vec u = a_moves ? load(left + i, n) : splat(*left);
        const Vec v = b_moves ? load(right + i, n) : splat(*right);
        store(y + flat + i, f(u, v), n);
      });
    };
    for_each_run(axes, rank, Range(task.index, chunk, size), run);
  };
  switch (op) {
    case Binary::add: return map([](Vec u, Vec v) { return u + v; });
    case Binary::subtract: return map([](Vec u, Vec v) { return u - v; });
    case Binary::multiply: return map([](Vec u, Vec v) { return u * v; });
    case Binary::divide: return map([](Vec u, Vec v) { return u / v; });
    case Binary::maximum: return map([](Vec u, Vec v) { return maximum(u, v); });
    case Binary::minimum: return map([](Vec u, Vec v) { return minimum(u, v); });
    case Binary::squared_difference: return map([](Vec u, Vec v) { return (u - v) * (u - v); });
    case Binary::mask: return map([](Vec u, Vec v) { return v == 0.f ? Vec{} : u; });
  }
}

}  // namespace
