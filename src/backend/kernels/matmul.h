// Batched matrix multiplication.
#pragma once

#include "gemm.h"

namespace {

// How a product is cut up. Each count is at least 1.
struct Blocking {
  int rows;     // of a task's part of y
  int columns;  // of it too: a multiple of kPanel
  int depth;    // that is packed at once
  int split;    // the depth of a task
};

// Copies [depth, columns] into panels [depth, kPanel], which follow each other.
ALWAYS_INLINE void pack_panels(In b, Index stride, Index depth, Index columns, Out to) {
  for (Index k = 0; k < depth; k++, b += stride, to += kPanel) {
    for_each_vector(columns, [&](Index j, Index n) {
      store(to + j / kPanel * depth * kPanel + j % kPanel, load(b + j, n));
    });
  }
}

// y[batch] = (a[batch] × b[batch] + bias + residual[batch]) × scale, where either the rows or the
// columns of a are contiguous, and the rows of b and y are. A block of b stays in the L2 cache
// while each strip of a's rows passes over all of it. With a split below `depth`, each stretch has
// a y of its own, for the caller to add up. Scratch, in blocks: (rows + depth) × columns, and for a
// transposed a, depth × (rows + 32).
void matmul(Task task, In a, Index a_batch_stride, Index a_row_stride, Index a_depth_stride, In b,
            Index b_batch_stride, Out y, Index y_batch_stride, Index rows, Index columns,
            Index depth, In bias, Index bias_batch_stride, In residual, float scale,
            const Blocking* blocking) {
  const Blocking by = *blocking;
  const Index groups = ceil_div(columns, by.columns), blocks = ceil_div(rows, by.rows);
  const Index splits = ceil_div(depth, by.split), matrix = task.index / (groups * blocks);
  const Index batch = matrix / splits;
  const Range group(task.index % groups, by.columns, columns);
  const Range block(task.index / groups % blocks, by.rows, rows);
  const Range stretch(matrix % splits, by.split, depth);

  const Index width = whole_vectors(group.size());
  const Out packed = task.scratch, sums = packed + Index(by.depth) * by.columns;
  const Out gathered = sums + Index(by.rows) * by.columns;
  const Epilogue epilogue{bias, residual, scale};
  const Index corner = matrix * y_batch_stride + block.begin * columns + group.begin;
  a += batch * a_batch_stride + block.begin * a_row_stride;
  b += batch * b_batch_stride + group.begin;

  for (Index k = stretch.begin; k < stretch.end; k += by.depth) {
    const Index count = smaller(by.depth, stretch.end - k);
    const bool first = k == stretch.begin, last = k + count == stretch.end;
    pack_panels(b + k * columns, columns, count, group.size(), packed);
    In left = a + k * a_depth_stride;
    Index step = a_depth_stride;
    if (step != 1) {
      // An odd number of cache lines apart, or a strip's entries would share a few cache sets.
      step = (ceil_div(block.size(), 16) | 1) * 16;
      for (Index i = 0; i < count; i++)
        copy_floats(gathered + i * step, left + i * a_depth_stride, block.size());
      left = gathered;
    }
    for (Index row = 0; row < block.size(); row += kTileRows) {
      const Index height = smaller(kTileRows, block.size() - row), at = corner + row * columns;
      const Out strip = first && last ? sums : sums + row * width;
      const In from = left + row * a_row_stride;
      for (Index j = 0; j < group.size(); j += kPanel) {
        for (Index r = 0; last && r < height; r++) {
          for (Index c = j; c < j + kPanel; c += 16) {
            __builtin_prefetch(y + at + r * columns + c, 1);
            if (residual) __builtin_prefetch(residual + at + r * columns + c);
          }
        }
        multiply_panel(
            {from, a_row_stride, step, packed + j * count, kPanel, strip + j, width, count, !first},
            height, smaller(kPanel, group.size() - j));
      }
      if (last) {
        epilogue.finish(strip, width, height, group.size(), y, at, columns,
                        batch * bias_batch_stride + group.begin);
      }
    }
  }
}

}  // namespace
