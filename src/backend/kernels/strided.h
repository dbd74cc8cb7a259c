// Walking and copying arrays of any rank: slices, concatenation, padding, tiling, transposes.
#pragma once

#include "simd.h"

namespace {

// One axis of an index space, with the steps that two arrays take along it.
struct Axis {
  int size, first_stride, second_stride;
};

struct Offsets {
  Index first, second;
};

// Where element `flat` of the index space lies in the two arrays.
ALWAYS_INLINE Offsets locate(const Axis* axes, int rank, Index flat) {
  Offsets at{0, 0};
  for (int d = rank - 1; d >= 0; d--) {
    const Index i = d ? flat % axes[d].size : flat;
    at.first += i * axes[d].first_stride;
    at.second += i * axes[d].second_stride;
    if (d) flat /= axes[d].size;
  }
  return at;
}

// Calls `body(flat, offsets, count)` for each stretch of `range` that lies along the last axis.
template <class Body>
ALWAYS_INLINE void for_each_run(const Axis* axes, int rank, Range range, Body body) {
  const Axis last = axes[rank - 1], next = rank > 1 ? axes[rank - 2] : Axis{1, 0, 0};
  for (Index flat = range.begin; flat < range.end;) {
    Offsets at = locate(axes, rank, flat);
    Index column = flat % last.size;
    // Neighbouring rows are reached by addition: short rows could not pay for locate's divisions.
    for (Index row = flat / last.size % next.size; row < next.size && flat < range.end; row++) {
      const Index count = smaller(last.size - column, range.end - flat);
      body(flat, at, count);
      at.first += next.first_stride - column * last.first_stride;
      at.second += next.second_stride - column * last.second_stride;
      flat += count;
      column = 0;
    }
  }
}

// Copies along `axes`, whose first strides are the source's and second the target's.
void copy(Task task, In source, Index source_offset, Out target, Index target_offset,
          const Axis* axes, int rank, Index size, Index chunk) {
  const Index from_step = axes[rank - 1].first_stride, to_step = axes[rank - 1].second_stride;
  for_each_run(axes, rank, Range(task.index, chunk, size), [&](Index, Offsets at, Index count) {
    const In from = source + source_offset + at.first;
    const Out to = target + target_offset + at.second;
    if (from_step == 1 && to_step == 1) return copy_floats(to, from, count);
    if (from_step == 0 && to_step == 1) return fill_floats(to, *from, count);
    for (Index i = 0; i < count; i++) to[i * to_step] = from[i * from_step];
  });
}

// `copy` for a source that is contiguous along the last axis but one, and a target that is along
// the last. A task moves `band` rows in narrow strips, so that both sides stay in the cache.
void transpose(Task task, In source, Index source_offset, Out target, Index target_offset,
               const Axis* axes, int rank, Index band) {
  constexpr Index kStrip = 16;
  const Axis rows = axes[rank - 2], columns = axes[rank - 1];
  const Index bands = ceil_div(rows.size, band);
  const Offsets at = locate(axes, rank - 2, task.index / bands);
  const Range range(task.index % bands, band, rows.size);
  for (Index column = 0; column < columns.size; column += kStrip) {
    const Index width = smaller(kStrip, columns.size - column);
    for (Index row = range.begin; row < range.end; row++) {
      const In from = source + source_offset + at.first + row + column * columns.first_stride;
      const Out to = target + target_offset + at.second + row * rows.second_stride + column;
      for (Index i = 0; i < width; i++) to[i] = from[i * columns.first_stride];
    }
  }
}

}  // namespace
