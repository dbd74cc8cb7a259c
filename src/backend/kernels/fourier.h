// Fourier transforms of any length, of as many signals at once as a vector has lanes.
#pragma once

#include "simd.h"

namespace {

struct Complex {
  Vec real, imaginary;
};

// One side of a transform: an array [outer, count, middle, parts, channels], with one part if it is
// real and two if not. Its entry i is at `positions[i]` of the period, and has `weights[i]`.
struct Samples {
  const int* positions;
  In weights;
  Index count, parts, middle, channels;

  Index stride() const { return middle * parts * channels; }

  // Where signal `index` of the outer × middle × channels starts.
  Index start(Index index) const {
    const Index line = index / channels;
    return (line / middle * count * middle + line % middle) * parts * channels + index % channels;
  }
};

// Where the signals of one vector start. With enough channels they lie side by side.
struct Lanes {
  Index starts[kLanes] = {}, count;
  bool adjacent;

  Lanes(const Samples& samples, Range signals)
      : count(signals.size()),
        adjacent(signals.begin % samples.channels + count <= samples.channels) {
    for (Index i = 0; i < (adjacent ? 1 : count); i++) starts[i] = samples.start(signals.begin + i);
  }

  ALWAYS_INLINE Vec read(In x) const {
    if (adjacent) return load(x + starts[0], count);
    Vec v{};
    for (Index i = 0; i < count; i++) v[i] = x[starts[i]];
    return v;
  }

  ALWAYS_INLINE void write(Out y, Vec v) const {
    if (adjacent) return store(y + starts[0], v, count);
    for (Index i = 0; i < count; i++) y[starts[i]] = v[i];
  }
};

// Σ terms[q × stride] × root^(q × step), over q < radix.
ALWAYS_INLINE Complex butterfly(const Complex* terms, Index stride, Index radix, In roots,
                                Index step, Index length) {
  Complex along = terms[0], across{};
  for (Index q = 1, power = step; q < radix; q++) {
    const Complex& term = terms[q * stride];
    along.real += term.real * roots[2 * power];
    along.imaginary += term.imaginary * roots[2 * power];
    across.real += term.imaginary * roots[2 * power + 1];
    across.imaginary += term.real * roots[2 * power + 1];
    power += power + step < length ? step : step - length;
  }
  return {along.real - across.real, along.imaginary + across.imaginary};
}

// Stockham's algorithm, with a pass for each of `radices`, whose product is `length`. The last pass
// makes only the outputs that are wanted. `roots` holds the powers of the root of unity, as pairs.
// A task takes `chunk` vectors of signals. Scratch: 4 × length vectors.
void fourier(Task task, In x, const int* x_positions, In x_weights, Index x_count, Index x_parts,
             Out y, const int* y_positions, In y_weights, Index y_count, Index y_parts, In roots,
             const int* radices, Index length, Index signals, Index middle, Index channels,
             Index chunk) {
  const Samples from{x_positions, x_weights, x_count, x_parts, middle, channels};
  const Samples to{y_positions, y_weights, y_count, y_parts, middle, channels};
  const Range vectors(task.index, chunk, ceil_div(signals, kLanes));
  for (Index v = vectors.begin; v < vectors.end; v++) {
    const Lanes source(from, Range(v, kLanes, signals)), target(to, Range(v, kLanes, signals));
    Complex *now = reinterpret_cast<Complex*>(task.scratch), *next = now + length;
    for (Index i = 0; i < length; i++) now[i] = Complex{};
    for (Index i = 0; i < from.count; i++) {
      const In entry = x + i * from.stride();
      Complex& slot = now[from.positions[i]];
      slot.real += source.read(entry) * from.weights[i];
      if (from.parts == 2) slot.imaginary += source.read(entry + channels) * from.weights[i];
    }

    // `now` holds length / done interleaved transforms, each of size `done`.
    Index done = 1;
    for (const int* radix = radices; done * *radix < length; done *= *radix++) {
      const Index rest = length / (done * *radix);
      for (Index k = 0, below = 0; k < done * *radix;
           k++, below = below + 1 < done ? below + 1 : 0) {
        for (Index j = 0; j < rest; j++) {
          const Complex* terms = now + below * rest * *radix + j;
          next[k * rest + j] = butterfly(terms, rest, *radix, roots, k * rest, length);
        }
      }
      Complex* const spent = now;
      now = next;
      next = spent;
    }

    const Index radix = length / done;
    for (Index i = 0; i < to.count; i++) {
      const int k = to.positions[i];
      const Complex sum = butterfly(now + k % int(done) * radix, 1, radix, roots, k, length);
      target.write(y + i * to.stride(), sum.real * to.weights[i]);
      if (to.parts == 2)
        target.write(y + i * to.stride() + channels, sum.imaginary * to.weights[i]);
    }
  }
}

}  // namespace
