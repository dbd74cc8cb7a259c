// Batched matrix multiplication, with what comes before and after a layer's product.
#pragma once

#include "activation.h"
#include "gemm.h"

namespace {

// In the order of `launch` in ../simd/matmul.ts. Strides are in floats.
struct ProductPlan {
  int batch, rows, columns, depth;
  int a_batch, a_row, a_depth, transposed;  // a_row is 1 if a is transposed, and a_depth if not
  int b_batch, b_depth, y_batch, y_row, bias_batch;
  int block_rows;                  // of a task's part of y
  int block_columns;               // of it too: a multiple of kPanel
  int block_depth;                 // that is packed at once
  int split;                       // the depth of a task
  Activation on_a, on_b, on_gate;  // a transposed a has none
};

// Copies [depth, columns] into panels [depth, kPanel], which follow each other.
ALWAYS_INLINE void pack_panels(In b, Index stride, Index depth, Index columns, Out to) {
  for (Index k = 0; k < depth; k++, b += stride, to += kPanel) {
    for_each_vector(columns, [&](Index j, Index n) {
      store(to + j / kPanel * depth * kPanel + j % kPanel, load(b + j, n));
    });
  }
}

// Asks the cache for a block of floats, a share at a time, so that it arrives behind arithmetic.
class Lookahead {
  In row_;
  Index stride_, width_, rows_, share_, column_ = 0;

 public:
  Lookahead(In corner, Index stride, Index rows, Index width, Index shares)
      : row_(corner),
        stride_(stride),
        width_(width),
        rows_(rows),
        share_(ceil_div(rows * ceil_div(width, kLine), shares)) {}

  ALWAYS_INLINE void fetch_share() {
    for (Index i = 0; i < share_ && rows_ > 0; i++) {
      __builtin_prefetch(row_ + column_, 0, 2);
      if ((column_ += kLine) >= width_) column_ = 0, row_ += stride_, rows_--;
    }
  }
};

// Rows to add to a product: row r gets row `rows[r]` of `values`, or with no `rows` its own.
struct Term {
  In values;
  const int* rows;
  Index stride;

  ALWAYS_INLINE In row(Index r) const { return values + (rows ? rows[r] : r) * stride; }
};

// y = (on_a(a) × on_b(b) ⊙ on_gate'(gate) + bias + residual + gathered rows) × scale, for each of a
// batch. Row r gathers row first_rows[r] of `first`, and likewise of `second`. `gate` and
// `residual` lie as y. `a_sums` [batch, rows] gets the sums of a transposed a. All after y may be
// null.
//
// A block of b stays in the L2 cache while each strip of a's rows passes over all of it. With a
// split below `depth`, each stretch has a y and a_sums of its own, for the caller to add up.
// Scratch, in blocks: (rows + depth) × columns + depth × (rows + 32).
void matmul(Task task, In a, In b, Out y, In bias, In residual, In gate, In first,
            const int* first_rows, In second, const int* second_rows, Out a_sums, float scale,
            const ProductPlan* plan) {
  const ProductPlan p = *plan;
  const Index groups = ceil_div(p.columns, p.block_columns),
              blocks = ceil_div(p.rows, p.block_rows);
  const Index matrix = task.index / (groups * blocks), batch = matrix % p.batch;
  const Range group(task.index % groups, p.block_columns, p.columns);
  const Range block(task.index / groups % blocks, p.block_rows, p.rows);
  const Range stretch(matrix / p.batch, p.split, p.depth);

  const Index width = whole_vectors(group.size()), panels = ceil_div(width, kPanel);
  const Out packed = task.scratch, sums = packed + Index(p.block_depth) * p.block_columns;
  const Out staged = sums + Index(p.block_rows) * p.block_columns;
  a += batch * p.a_batch + block.begin * p.a_row;
  b += batch * p.b_batch + group.begin;
  const Index corner = matrix * p.y_batch + group.begin;
  y += corner;
  if (gate) gate += corner;
  a_sums = a_sums && group.begin == 0 ? a_sums + matrix * p.rows + block.begin : nullptr;
  if (a_sums) fill_floats(a_sums, 0, block.size());

  Term terms[kMostTerms];
  int count = 0;
  if (bias) terms[count++] = {bias + batch * p.bias_batch + group.begin, nullptr, 0};
  if (residual) terms[count++] = {residual + corner, nullptr, p.y_row};
  if (first) terms[count++] = {first + group.begin, first_rows, p.columns};
  if (second) terms[count++] = {second + group.begin, second_rows, p.columns};

  for (Index k = stretch.begin; k < stretch.end; k += p.block_depth) {
    const Index deep = smaller(p.block_depth, stretch.end - k);
    const Index next = smaller(p.block_depth, stretch.end - k - deep);
    const bool starts = k == stretch.begin, ends = next == 0, transposed = p.transposed;
    pack_panels(b + k * p.b_depth, p.b_depth, deep, group.size(), packed);
    if (p.on_b != Activation::identity)
      activate_floats(p.on_b, packed, nullptr, packed, panels * deep * kPanel);
    const In left = a + k * p.a_depth;
    // An odd number of cache lines apart, or a strip's entries would share a few cache sets.
    const Index step = transposed ? (ceil_div(block.size(), kLine) | 1) * kLine : 1;
    for (Index i = 0; transposed && i < deep; i++) {
      const Out to = staged + i * step;
      copy_floats(to, left + i * p.a_depth, block.size());
      const In both[] = {to};
      if (a_sums) add_terms(a_sums, both, 1, 1, a_sums, block.size());
    }

    const Index tiles = ceil_div(block.size(), kTileRows) * panels;
    Lookahead next_b(b + (k + deep) * p.b_depth, p.b_depth, next, group.size(), tiles);
    Lookahead next_a(left + deep * p.a_depth, p.a_depth, transposed ? next : 0, block.size(),
                     tiles);
    for (Index row = 0; row < block.size(); row += kTileRows) {
      const Index height = smaller(kTileRows, block.size() - row), top = block.begin + row;
      const Out strip = starts && ends ? sums : sums + row * width;
      In from = transposed ? staged + row : left + row * p.a_row;
      Index from_row = p.a_row;
      if (!transposed) next_a = {from + height * from_row, from_row, kTileRows, deep, panels};
      if (p.on_a != Activation::identity) {
        for (Index r = 0; r < height; r++)
          activate_floats(p.on_a, from + r * from_row, nullptr, staged + r * deep, deep);
        from = staged, from_row = deep;
      }
      for (Index j = 0; j < group.size(); j += kPanel) {
        next_a.fetch_share();
        next_b.fetch_share();
        for (Index r = top; ends && r < top + height; r++) {
          for (Index c = j; c < j + kPanel; c += kLine) {
            __builtin_prefetch(y + r * p.y_row + c, 1);
            if (gate) __builtin_prefetch(gate + r * p.y_row + c);
            for (int t = bias ? 1 : 0; t < count; t++) __builtin_prefetch(terms[t].row(r) + c);
          }
        }
        multiply_panel(
            {from, from_row, step, packed + j * deep, kPanel, strip + j, width, deep, !starts},
            height, smaller(kPanel, group.size() - j));
      }
      for (Index r = top; ends && r < top + height; r++) {
        const Out sum = strip + (r - top) * width;
        if (gate) activate_floats(p.on_gate, gate + r * p.y_row, sum, sum, group.size());
        In rows[kMostTerms];
        for (int t = 0; t < count; t++) rows[t] = terms[t].row(r);
        add_terms(sum, rows, count, scale, y + r * p.y_row, group.size());
      }
    }
  }
}

}  // namespace
