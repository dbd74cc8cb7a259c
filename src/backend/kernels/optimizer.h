// Parameter updates.
#pragma once

#include "vector_math.h"

namespace {

// One step of Adam. The arguments are those of NemoAdam in ../fused-kernels.ts.
void adam(Task task, In value, In gradient, In mean, In square, Out next_value, Out next_mean,
          Out next_square, float gradient_scale, float mean_rate, float square_rate,
          float step_size, float square_correction, float epsilon, float decay, Index size,
          Index chunk) {
  const Range range(task.index, chunk, size);
  for (Index i = range.begin; i < range.end; i += kLanes) {
    const Index n = range.end - i;
    const Vec g = load(gradient + i, n) * gradient_scale;
    Vec m = load(mean + i, n), v = load(square + i, n);
    m += (g - m) * mean_rate;
    v += (g * g - v) * square_rate;
    const Vec step = step_size * m / (square_root(v * square_correction) + epsilon);
    store(next_value + i, load(value + i, n) * decay - step, n);
    store(next_mean + i, m, n);
    store(next_square + i, v, n);
  }
}

// y = a + (b - a) × weight
void lerp(Task task, In a, In b, Out y, float weight, Index size, Index chunk) {
  const Range range(task.index, chunk, size);
  for (Index i = range.begin; i < range.end; i += kLanes) {
    const Index n = range.end - i;
    const Vec from = load(a + i, n);
    store(y + i, from + (load(b + i, n) - from) * weight, n);
  }
}

}  // namespace
