// Batched matrix multiplication.
#pragma once

#include "gemm.h"

namespace {

// y[batch] = (a[batch] × b[batch] + bias + residual[batch]) × scale, where a has any strides and
// the rows of b and y are contiguous. A task makes `row_block` rows of one panel of columns.
// With `split` < depth, each stretch of that depth has a y of its own, for the caller to add up.
// Scratch: (row_block + depth_block) × kPanel floats.
void matmul(Task task, In a, Index a_batch_stride, Index a_row_stride, Index a_depth_stride, In b,
            Index b_batch_stride, Out y, Index y_batch_stride, Index rows, Index columns,
            Index depth, In bias, Index bias_batch_stride, In residual, float scale,
            Index row_block, Index depth_block, Index split) {
  const Index panels = ceil_div(columns, kPanel), blocks = ceil_div(rows, row_block);
  const Index splits = ceil_div(depth, split), matrix = task.index / (panels * blocks);
  const Index batch = matrix / splits;
  const Range panel(task.index % panels, kPanel, columns);
  const Range block(task.index / panels % blocks, row_block, rows);
  const Range stretch(matrix % splits, split, depth);

  const Index width = whole_vectors(panel.size());
  const Out sums = task.scratch, packed = sums + row_block * kPanel;
  a += batch * a_batch_stride + block.begin * a_row_stride;
  b += batch * b_batch_stride + panel.begin;
  for (Index k = stretch.begin; k < stretch.end; k += depth_block) {
    const Index count = smaller(depth_block, stretch.end - k);
    for (Index i = 0; i < count; i++) {
      for_each_vector(panel.size(), [&](Index j, Index n) {
        store(packed + i * width + j, load(b + (k + i) * columns + j, n));
      });
    }
    multiply_panel({a + k * a_depth_stride, a_row_stride, a_depth_stride, packed, width, sums,
                    width, count, k > stretch.begin},
                   block.size(), width);
  }

  const Index at = matrix * y_batch_stride + block.begin * columns + panel.begin;
  Epilogue{bias, residual, scale}.finish(sums, width, block.size(), panel.size(), y, at, columns,
                                         batch * bias_batch_stride + panel.begin);
}

}  // namespace
