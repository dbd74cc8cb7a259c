// Kernels on rows of channels: sparse mixing of rows, and layer normalisation.
#pragma once

#include "reduce.h"

namespace {

// y[batch, r] = residual[batch, r] + Σ weights[e] × x[batch, columns[e]], over the entries e from
// starts[r] to starts[r + 1]. `weights` and `residual` may be null. A task takes `chunk` rows.
void mix_rows(Task task, In x, const int* starts, const int* columns, In weights, In residual,
              Out y, Index batch, Index sources, Index rows, Index width, Index chunk) {
  const Range range(task.index, chunk, batch * rows);
  for (Index i = range.begin; i < range.end; i++) {
    const In image = x + i / rows * sources * width;
    const Out to = y + i * width;
    In so_far = residual ? residual + i * width : nullptr;
    for (Index e = starts[i % rows], end = starts[i % rows + 1]; e < end; e++, so_far = to) {
      const In from = image + columns[e] * width;
      const float weight = weights ? weights[e] : 1;
      for_each_vector(width, [&](Index c, Index n) {
        const Vec term = load(from + c, n) * weight;
        store(to + c, so_far ? term + load(so_far + c, n) : term, n);
      });
    }
    if (!so_far) fill_floats(to, 0, width);
    else if (so_far != to) copy_floats(to, so_far, width);
  }
}

// Subtracts a row's mean, and divides by its deviation.
struct Standardiser {
  float mean, gain;

  ALWAYS_INLINE Standardiser(In x, Index width, float epsilon)
      : mean(Reducer<Reduction::sum>::row(x, width) / float(width)) {
    Vec squares{};
    for_each_vector(width, [&](Index c, Index n) {
      const Vec centred = first_lanes(load(x + c, n) - mean, n, 0);
      squares += centred * centred;
    });
    const float variance = Reducer<Reduction::sum>::across_lanes(squares) / float(width);
    gain = 1 / __builtin_sqrtf(variance + epsilon);
  }

  ALWAYS_INLINE Vec operator()(Vec x) const { return (x - mean) * gain; }
};

// y = standardised x × weight + bias + residual, which may be null.
void layer_norm(Task task, In x, In weight, In bias, In residual, Out y, float epsilon, Index rows,
                Index width, Index chunk) {
  const Range range(task.index, chunk, rows);
  for (Index at = range.begin * width; at < range.end * width; at += width) {
    const Standardiser standard(x + at, width, epsilon);
    for_each_vector(width, [&](Index c, Index n) {
      const Vec z = standard(load(x + at + c, n)) * load(weight + c, n) + load(bias + c, n);
      store(y + at + c, residual ? z + load(residual + at + c, n) : z, n);
    });
  }
}

// Writes dx, and this task's share [width] of the gradients of the weight and of the bias.
void layer_norm_gradient(Task task, In x, In weight, In dy, Out dx, Out dweights, Out dbiases,
                         float epsilon, Index rows, Index width, Index chunk) {
  const Range range(task.index, chunk, rows);
  const Out dweight = dweights + task.index * width, dbias = dbiases + task.index * width;
  fill_floats(dweight, 0, width);
  fill_floats(dbias, 0, width);
  for (Index at = range.begin * width; at < range.end * width; at += width) {
    const Standardiser standard(x + at, width, epsilon);
    Vec sums{}, products{};
    for_each_vector(width, [&](Index c, Index n) {
      const Vec g = load(dy + at + c, n), z = standard(load(x + at + c, n));
      store(dweight + c, load(dweight + c, n) + g * z, n);
      store(dbias + c, load(dbias + c, n) + g, n);
      sums += g * load(weight + c, n);
      products += g * load(weight + c, n) * z;
    });
    const float mean = Reducer<Reduction::sum>::across_lanes(sums) / float(width);
    const float slope = Reducer<Reduction::sum>::across_lanes(products) / float(width);
    for_each_vector(width, [&](Index c, Index n) {
      const Vec g = load(dy + at + c, n) * load(weight + c, n);
      store(dx + at + c, (g - mean - standard(load(x + at + c, n)) * slope) * standard.gain, n);
    });
  }
}

}  // namespace
