// Activations and their slopes, for the kernels that fuse them.
#pragma once

#include "vector_math.h"

namespace {

// In the order of ACTIVATIONS in ../fused-kernels.ts.
enum class Activation { identity, silu, relu, leaky_relu, sigmoid, tanh, gelu, elu };

struct Activated {
  Vec value, slope;
};

// Calls `body` with a function from Vec to Activated. The half that it ignores is optimised away.
template <class Body>
ALWAYS_INLINE void with_activation(Activation activation, Body body) {
  const Vec one = splat(1);
  switch (activation) {
    case Activation::identity: return body([=](Vec x) { return Activated{x, one}; });
    case Activation::silu:
      return body([](Vec x) {
        const Vec divisor = 1.f + bounded_power_of_two(x * -kLog2E), s = 1.f / divisor;
        return Activated{x / divisor, s + x * s * (1.f - s)};
      });
    case Activation::relu:
      return body([=](Vec x) { return Activated{x < 0.f ? Vec{} : x, x > 0.f ? one : Vec{}}; });
    case Activation::leaky_relu:
      return body([=](Vec x) {
        const Vec slope = x > 0.f ? one : splat(0.01f);
        return Activated{x * slope, slope};
      });
    case Activation::sigmoid:
      return body([](Vec x) {
        const Vec s = sigmoid(x);
        return Activated{s, s * (1.f - s)};
      });
    case Activation::tanh:
      return body([](Vec x) {
        const Vec t = hyperbolic_tangent(x);
        return Activated{t, 1.f - t * t};
      });
    case Activation::gelu:
      return body([](Vec x) {
        const Vec bell = bounded_power_of_two(x * x * (-0.5f * kLog2E) - 1.f);  // e^(-x²/2) / 2
        const Vec tail = scaled_error_tail(absolute(x) * 0.70710678f) * bell;
        const Vec cdf = x > 0.f ? 1.f - tail : tail;
        return Activated{x * cdf, cdf + x * 0.79788456f * bell};
      });
    case Activation::elu:
      return body([=](Vec x) {
        const Vec e = exponential_minus_one(x);
        return Activated{x > 0.f ? x : e, x > 0.f ? one : e + 1.f};
      });
  }
}

// y = activation(x), or with `dy` its gradient: y = dy × activation'(x). `y` may be either.
__attribute__((noinline)) FLATTEN void activate_floats(Activation activation, In x, In dy, Out y,
                                                       Index size) {
  with_activation(activation, [=](auto f) {
    if (dy)
      map_vectors(y, size,
                  [&](Index i, Index n) { return f(load(x + i, n)).slope * load(dy + i, n); });
    else map_vectors(y, size, [&](Index i, Index n) { return f(load(x + i, n)).value; });
  });
}

void activate(Task task, Activation activation, In x, In dy, Out y, Index size, Index chunk) {
  const Range range(task.index, chunk, size);
  const Index at = range.begin;
  activate_floats(activation, x + at, dy ? dy + at : nullptr, y + at, range.size());
}

}  // namespace
