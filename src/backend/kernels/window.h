// Kernels that slide a window over channels-last images: patch extraction and resampling.
#pragma once

#include "simd.h"

namespace {

// How a window moves along one axis. The input counts as spread out by `spacing`, with zeros
// between its samples, which is what the transpose of a strided window reads.
struct Sweep {
  int input, output, taps, stride, dilation, padding, spacing;

  // The input index that `tap` reads for output `position`, or -1 for a zero.
  ALWAYS_INLINE Index source(Index position, Index tap) const {
    int at = int(position * stride + tap * dilation - padding);
    if (at < 0) return -1;
    if (spacing > 1) {
      if (at % spacing) return -1;
      at /= spacing;
    }
    return at < input ? at : -1;
  }
};

struct Window {
  Sweep y, x;
};

// Writes the window of each output pixel as a row [taps y, taps x, channels] of `patches`.
// A task takes one line of output pixels, counted across the batch from `first_line`.
void extract_patches(Task task, In x, Out patches, const Window* window, Index channels,
                     Index first_line) {
  const Window w = *window;
  const Index line = first_line + task.index, image = line / w.y.output;
  Out to = patches + task.index * w.x.output * w.y.taps * w.x.taps * channels;
  for (Index column = 0; column < w.x.output; column++) {
    for (Index i = 0; i < w.y.taps; i++) {
      const Index row = w.y.source(line % w.y.output, i);
      for (Index j = 0; j < w.x.taps; j++, to += channels) {
        const Index at = w.x.source(column, j);
        if (row < 0 || at < 0) fill_floats(to, 0, channels);
        else copy_floats(to, x + ((image * w.y.input + row) * w.x.input + at) * channels, channels);
      }
    }
  }
}

// Correlates every channel with the outer product of `filter` with itself, one axis after the
// other. A task takes one line of output pixels. Scratch: one line of input pixels.
void resample(Task task, In x, In filter, Out y, const Window* window, Index channels) {
  const Window w = *window;
  const Index image = task.index / w.y.output, line_size = w.x.input * channels;
  const auto blend = [&](const Sweep& sweep, Index position, In from, Index size, Out to) {
    bool started = false;
    for (Index tap = 0; tap < sweep.taps; tap++) {
      const Index at = sweep.source(position, tap);
      if (at < 0) continue;
      const float weight = filter[tap];
      for_each_vector(size, [&](Index i, Index n) {
        const Vec term = load(from + at * size + i, n) * weight;
        store(to + i, started ? term + load(to + i, n) : term, n);
      });
      started = true;
    }
    if (!started) fill_floats(to, 0, size);
  };
  blend(w.y, task.index % w.y.output, x + image * w.y.input * line_size, line_size, task.scratch);
  for (Index column = 0; column < w.x.output; column++)
    blend(w.x, column, task.scratch, channels, y + (task.index * w.x.output + column) * channels);
}

}  // namespace
