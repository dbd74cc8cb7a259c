// Attention within windows. One head of one window is small enough to stay in the cache throughout.
#pragma once

#include "gemm.h"
#include "reduce.h"

namespace {

// qkv is [windows, tokens, 3, heads, depth], and results are [windows, tokens, heads, depth].
// Window w takes the bias [w % kinds, heads, tokens, tokens] and the regions [w % layouts, tokens].
struct WindowShape {
  int windows, tokens, heads, depth, kinds, layouts;
};

// What tokens of different regions lose from their score. See ../../ops/window-attention.ts.
constexpr float kApart = 100;

// One head of one window. Scratch: tokens × (2 × wide + 2 × deep) + depth × wide floats, where
// `wide` and `deep` are the tokens and the depth in whole vectors.
struct Head {
  const Index tokens, depth, wide, deep, row, window, head;
  const float scale;
  const Out weights, gradients, packed, result, transposed;

  Head(const WindowShape& s, Index w, Index h, Out scratch)
      : tokens(s.tokens),
        depth(s.depth),
        wide(whole_vectors(tokens)),
        deep(whole_vectors(depth)),
        row(s.heads * depth),
        window(w),
        head(h),
        scale(1 / __builtin_sqrtf(float(depth))),
        weights(scratch),
        gradients(weights + tokens * wide),
        packed(gradients + tokens * wide),
        result(packed + tokens * deep),
        transposed(result + tokens * deep) {}

  // Where q, k or v (0, 1 or 2) starts in qkv, and where this head starts in a result.
  Index part(Index which) const { return (window * tokens * 3 + which) * row + head * depth; }
  Index output() const { return window * tokens * row + head * depth; }

  void multiply(Product product, Index columns) const {
    for (Index c = 0; c < columns; c += kPanel, product.b += kPanel, product.c += kPanel)
      multiply_panel(product, tokens, smaller(kPanel, columns - c));
  }

  // square = a bᵀ, for a and b of [tokens, depth].
  void compare(In a, Index a_stride, In b, Out square) const {
    for (Index d = 0; d < depth; d++) {
      for (Index t = 0; t < wide; t++)
        transposed[d * wide + t] = t < tokens ? b[t * 3 * row + d] : 0;
    }
    multiply({a, a_stride, 1, transposed, wide, square, wide, depth, false}, wide);
  }

  // y = factor × square b, or with `flip` factor × squareᵀ b.
  void blend(In square, bool flip, In b, Index b_stride, float factor, Out y,
             Index y_stride) const {
    for (Index t = 0; t < tokens; t++) {
      for_each_vector(depth, [&](Index d, Index n) {
        store(packed + t * deep + d, load(b + t * b_stride + d, n));
      });
    }
    multiply({square, flip ? 1 : wide, flip ? wide : 1, packed, deep, result, deep, tokens, false},
             deep);
    for (Index t = 0; t < tokens; t++)
      add_terms(result + t * deep, nullptr, 0, factor, y + t * y_stride, depth);
  }

  void weigh(const WindowShape& s, In qkv, In bias, In regions) const {
    compare(qkv + part(0), 3 * row, qkv + part(1), weights);
    bias += (window % s.kinds * s.heads + head) * tokens * tokens;
    if (regions) regions += window % s.layouts * tokens;
    for (Index t = 0; t < tokens; t++) {
      const Out scores = weights + t * wide;
      for_each_vector(tokens, [&](Index i, Index n) {
        Vec score = load(scores + i) * scale + load(bias + t * tokens + i, n);
        if (regions) score = load(regions + i, n) == regions[t] ? score : score - kApart;
        store(scores + i, score);
      });
      softmax_row(scores, scores, tokens);
    }
  }
};

// A task takes one head of one window. `regions` may be null.
void window_attention(Task task, In qkv, In bias, In regions, Out y, const WindowShape* shape) {
  const WindowShape s = *shape;
  // Tasks in a row share their bias.
  const Index alike = s.windows / s.kinds, slice = task.index / alike;
  const Head h(s, task.index % alike * s.kinds + slice / s.heads, slice % s.heads, task.scratch);
  h.weigh(s, qkv, bias, regions);
  h.blend(h.weights, false, qkv + h.part(2), 3 * h.row, 1, y + h.output(), h.row);
}

// A task takes one head of `chunk` windows of one kind, and sums their gradients of the bias:
// `dbias` is [chunks, kinds, heads, tokens, tokens].
void window_attention_gradient(Task task, In qkv, In bias, In regions, In dy, Out dqkv, Out dbias,
                               const WindowShape* shape, Index chunk) {
  const WindowShape s = *shape;
  const Index slices = s.kinds * s.heads, slice = task.index % slices, tokens = s.tokens;
  const Range range(task.index / slices, chunk, s.windows / s.kinds);
  const Out sums = dbias + task.index * tokens * tokens;
  fill_floats(sums, 0, tokens * tokens);
  for (Index i = range.begin; i < range.end; i++) {
    const Head h(s, i * s.kinds + slice / s.heads, slice % s.heads, task.scratch);
    const Index stride = 3 * h.row;
    h.weigh(s, qkv, bias, regions);
    h.blend(h.weights, true, dy + h.output(), h.row, 1, dqkv + h.part(2), stride);
    h.compare(dy + h.output(), h.row, qkv + h.part(2), h.gradients);
    for (Index t = 0; t < tokens; t++) {
      const Out g = h.gradients + t * h.wide, sum = sums + t * tokens;
      softmax_gradient_row(h.weights + t * h.wide, g, tokens);
      for_each_vector(tokens,
                      [&](Index j, Index n) { store(sum + j, load(sum + j, n) + load(g + j), n); });
    }
    h.blend(h.gradients, false, qkv + h.part(1), stride, h.scale, dqkv + h.part(0), stride);
    h.blend(h.gradients, true, qkv + h.part(0), stride, h.scale, dqkv + h.part(1), stride);
  }
}

}  // namespace
