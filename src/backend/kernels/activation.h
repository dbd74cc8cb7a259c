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
        const Vec s = sigmoid(x);
        return Activated{x * s, s + x * s * (1.f - s)};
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
        const Vec cdf = 0.5f + 0.5f * error_function(x * 0.70710678f);
        return Activated{x * cdf, cdf + x * 0.39894228f * exponential(-0.5f * x * x)};
      });
    case Activation::elu:
      return body([=](Vec x) {
        const Vec e = exponential_minus_one(x);
        return Activated{x > 0.f ? x : e, x > 0.f ? one : e + 1.f};
      });
  }
}

// y = activation(x), or with `dy` its gradient: y = dy × activation'(x).
void activate(Task task, Activation activation, In x, In dy, Out y, Index size, Index chunk) {
  const Range range(task.index, chunk, size);
  with_activation(activation, [&](auto f) {
    for (Index i = range.begin; i < range.end; i += kLanes) {
      const Index n = range.end - i;
      const Vec v = load(x + i, n);
      store(y + i, dy ? f(v).slope * load(dy + i, n) : f(v).value, n);
    }
  });
}

}  // namespace
