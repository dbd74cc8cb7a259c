// Fourier transforms along one axis of an array, between chosen entries of the period.
#pragma once

#include "fft.h"

namespace {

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
    __builtin_prefetch(x + starts[0] + kLine, 0, 2);  // where a later vector most likely lies
    if (adjacent) return load(x + starts[0], count);
    Vec v{};
    for (Index i = 0; i < count; i++) v[i] = x[starts[i]];
    return v;
  }

  ALWAYS_INLINE void write(Out y, Vec v) const {
    __builtin_prefetch(y + starts[0] + kLine, 0, 2);
    if (adjacent) return store(y + starts[0], v, count);
    for (Index i = 0; i < count; i++) y[starts[i]] = v[i];
  }
};

// `roots` holds the `length` powers of the root of unity, as pairs. `radices` multiply to `size`.
// That is `length`, or half of it if one side is real: its even and odd entries then travel as the
// real and imaginary parts. A task takes `chunk` vectors of signals. Scratch: 6 × size vectors.
void fourier(Task task, In x, const int* x_positions, In x_weights, Index x_count, Index x_parts,
             Out y, const int* y_positions, In y_weights, Index y_count, Index y_parts, In roots,
             const int* radices, Index length, Index size, Index signals, Index middle,
             Index channels, Index chunk) {
  const Samples from{x_positions, x_weights, x_count, x_parts, middle, channels};
  const Samples to{y_positions, y_weights, y_count, y_parts, middle, channels};
  const Range vectors(task.index, chunk, ceil_div(signals, kLanes));
  const bool paired_in = size < length && from.parts == 1, paired_out = size < length && !paired_in;
  const auto wrapped = [=](Index k) { return k < size ? k : k - size; };
  const auto mirrored = [=](Index k) { return wrapped(size - wrapped(k)); };
  Complex* const room = reinterpret_cast<Complex*>(task.scratch);

  for (Index v = vectors.begin; v < vectors.end; v++) {
    const Lanes source(from, Range(v, kLanes, signals)), target(to, Range(v, kLanes, signals));
    fill_floats(task.scratch, 0, 2 * size * kLanes);
    for (Index i = 0; i < from.count; i++) {
      const In entry = x + i * from.stride();
      const Index k = from.positions[i];
      const Vec real = source.read(entry) * from.weights[i];
      if (from.parts == 1) {
        (paired_in ? k % 2 ? room[k / 2].imaginary : room[k / 2].real : room[k].real) += real;
        continue;
      }
      const Complex z{real, source.read(entry + channels) * from.weights[i]};
      if (paired_out) {
        const Complex even = z * 0.5f, odd = even.turned(roots + 2 * k).times_i();
        room[wrapped(k)] = room[wrapped(k)] + (even + odd);
        room[mirrored(k)] = room[mirrored(k)] + (even - odd).conjugate();
      } else {
        room[k] = room[k] + z;
      }
    }

    const Complex* const result = transform(room, size, radices, {roots, length / size});
    for (Index i = 0; i < to.count; i++) {
      const Index k = to.positions[i];
      Complex z = result[paired_out ? k / 2 : wrapped(k)];
      if (paired_out && k % 2) z.real = z.imaginary;
      if (paired_in) {
        const Complex other = result[mirrored(k)].conjugate();
        z = (z + other - (z - other).times_i().turned(roots + 2 * k)) * 0.5f;
      }
      target.write(y + i * to.stride(), z.real * to.weights[i]);
      if (to.parts == 2) target.write(y + i * to.stride() + channels, z.imaginary * to.weights[i]);
    }
  }
}

}  // namespace
