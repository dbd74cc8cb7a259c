// 3×3 convolution of stride 1 on channels-last images, with a quarter of the multiplications.
// Each 4×4 tile of output becomes 36 independent matrix products, one for each "plane".
#pragma once

#include "gemm.h"
#include "window.h"
#include "winograd_transforms.h"

namespace {

constexpr Index kPlanes = 36;
// Outputs that are made together, so that a plane of inputs serves all their panels while it is
// hot.
constexpr Index kGroup = 64 / kPanel * kPanel;

// A spare vector between planes keeps them from falling in the same cache sets.
constexpr Index plane_size(Index rows, Index width) { return rows * width + kLanes; }

struct Tile {
  Index image, top, left;

  Tile(const Window& w, Index number) {
    const int across = (w.x.output + 3) / 4, down = (w.y.output + 3) / 4, n = int(number);
    image = n / (across * down);
    top = n / across % down * 4;
    left = n % across * 4;
  }
};

struct Images {
  In data;
  Index height, width, channels;
  Index top_padding, left_padding;
};

// Asks the cache for the `side` × `side` pixels under a tile. The transforms do too little
// arithmetic to hide a miss, so this is called early, between the matrix products.
ALWAYS_INLINE void prefetch_tile(const Images& x, const Tile& tile, Index side, Range channels) {
  const Index top = tile.top - x.top_padding, left = tile.left - x.left_padding;
  // A tile's first columns are its neighbour's last.
  const Index begin = tile.left ? left + side - 4 : 0, end = smaller(left + side, x.width);
  for (Index row = top < 0 ? 0 : top; row < smaller(top + side, x.height); row++) {
    for (Index column = begin; column < end; column++) {
      const In pixel = x.data + ((tile.image * x.height + row) * x.width + column) * x.channels;
      for (Index c = channels.begin; c < channels.end; c += kLine)
        __builtin_prefetch(pixel + c, 0, 2);
    }
  }
}

// Transforms one vector of channels, from a square of pixels to the 36 planes.
template <class T>
__attribute__((noinline)) void spread_square(In from, Index line, Index pixel, Out to,
                                             Index plane) {
  transform_square<T>([&](int i, int j) { return load(from + i * line + j * pixel); },
                      [&](int, int, Vec v) {
                        store(to, v);
                        to += plane;
                      });
}

// Transforms the given channels of the given tiles into planes [36, tiles, stride].
template <class T>
void transform_tiles(const Window& w, const Images x, Range tiles, Range channels, Out planes,
                     Index plane, Index stride) {
  constexpr Index kSide = T::kFrom;
  const Index line = x.width * x.channels;
  for (Index t = tiles.begin; t < tiles.end; t++, planes += stride) {
    const Tile tile(w, t);
    const Index top = tile.top - x.top_padding, left = tile.left - x.left_padding;
    const Index corner = (tile.image * x.height + top) * line + left * x.channels + channels.begin;
    const Index rows = smaller(kSide, x.height - top), columns = smaller(kSide, x.width - left);
    Index c = 0;
    if (top >= 0 && left >= 0 && rows == kSide && columns == kSide) {
      for (; c + kLanes <= channels.size(); c += kLanes)
        spread_square<T>(x.data + corner + c, line, x.channels, planes + c, plane);
    }
    if (c >= channels.size()) continue;
    // At an edge of the image or of the channels, go through a square with zeros for what is
    // absent.
    alignas(64) float square[kSide * kSide * kLanes];
    for (Index i = 0; i < kSide * kSide; i++) store(square + i * kLanes, Vec{});
    for (; c < channels.size(); c += kLanes) {
      for (Index i = top < 0 ? -top : 0; i < rows; i++) {
        for (Index j = left < 0 ? -left : 0; j < columns; j++) {
          const In from = x.data + (corner + i * line + j * x.channels + c);
          store(square + (i * kSide + j) * kLanes, load(from, channels.size() - c));
        }
      }
      spread_square<T>(square, kSide * kLanes, kLanes, planes + c, plane);
    }
  }
}

// Transforms one vector of channels, from the 36 planes to a square of pixels [16, kGroup].
__attribute__((noinline)) void gather_square(In planes, Index plane, Out pixels) {
  transform_square<OutputTransform>(
      [&](int i, int j) { return load(planes + (i * 6 + j) * plane); },
      [&](int i, int j, Vec sum) { store(pixels + (i * 4 + j) * kGroup, sum); });
}

// Transforms weights of any strides into u [groups, 36, the group's panels, plane_size(inputs,
// width)], where `width` is that of a full panel. A task takes `block` input channels of one panel.
// Scratch: block × 9 × kPanel floats.
void winograd_weights(Task task, In weights, Index offset, Index y_stride, Index x_stride,
                      Index input_stride, Index output_stride, Out u, Index inputs, Index outputs,
                      Index block) {
  const Index blocks = ceil_div(inputs, block), width = smaller(kPanel, whole_vectors(outputs));
  const Index plane = plane_size(inputs, width);
  const Range panel(task.index / blocks, kPanel, outputs),
      range(task.index % blocks, block, inputs);
  const Out taps = task.scratch;
  if (panel.size() % kLanes) fill_floats(taps, 0, range.size() * 9 * kPanel);
  for (Index o = 0; o < panel.size(); o++) {
    for (Index c = 0; c < range.size(); c++) {
      const In from =
          weights + offset + (panel.begin + o) * output_stride + (range.begin + c) * input_stride;
      UNROLL for (int i = 0; i < 3; i++) {
        UNROLL for (int j = 0; j < 3; j++) {
          taps[(c * 9 + i * 3 + j) * kPanel + o] = from[i * y_stride + j * x_stride];
        }
      }
    }
  }
  const Range group(panel.begin / kGroup, kGroup, outputs);
  const Index step = ceil_div(group.size(), kPanel) * plane;
  u += (group.begin * kPlanes + panel.begin - group.begin) / kPanel * plane + range.begin * width;
  for (Index c = 0; c < range.size(); c++) {
    for (Index o = 0; o < panel.size(); o += kLanes) {
      transform_square<WeightTransform>(
          [&](int i, int j) { return load(taps + (c * 9 + i * 3 + j) * kPanel + o); },
          [&](int i, int j, Vec v) { store(u + (i * 6 + j) * step + c * width + o, v); });
    }
  }
}

// y = (x ⋆ weights + bias + residual) × scale. A task takes `block` tiles.
// Scratch: 37 planes of block × max(whole_vectors(inputs), kGroup), and 36 of block × kGroup.
void winograd_convolve(Task task, In x, In u, Out y, const Window* window, Index inputs,
                       Index outputs, In bias, Index bias_batch_stride, In residual, float scale,
                       Index tile_count, Index block) {
  const Window w = *window;
  const Range tiles(task.index, block, tile_count);
  const Index depth = whole_vectors(inputs), width = smaller(kPanel, whole_vectors(outputs));
  const Index wide = smaller(kGroup, whole_vectors(outputs));
  const Index v_plane = plane_size(block, depth < wide ? wide : depth);
  const Index u_plane = plane_size(inputs, width);
  const Out v = task.scratch + v_plane;
  const Images input{x, w.y.input, w.x.input, inputs, w.y.padding, w.x.padding};
  const Range all_inputs(0, inputs, inputs);

  transform_tiles<InputTransform>(w, input, tiles, all_inputs, v, v_plane, depth);
  for (Index index = 0; index * kGroup < outputs; index++) {
    const Range group(index, kGroup, outputs);
    // Each plane of the last group overwrites the inputs before it, which are spent and still hot.
    const Out m = group.end == outputs ? task.scratch : v + kPlanes * v_plane;
    const Index m_plane = group.end == outputs ? v_plane : plane_size(block, wide);
    for (Index p = 0; p < kPlanes; p++) {
      for (Index j = 0; j < group.size(); j += kPanel, u += u_plane) {
        multiply_panel(
            {v + p * v_plane, depth, 1, u, width, m + p * m_plane + j, wide, inputs, false},
            tiles.size(), smaller(kPanel, group.size() - j));
      }
      if (p >= tiles.size()) continue;
      const Tile tile(w, tiles.begin + p);
      prefetch_tile({y, w.y.output, w.x.output, outputs, 0, 0}, tile, 4, group);
      if (residual)
        prefetch_tile({residual, w.y.output, w.x.output, outputs, 0, 0}, tile, 4, group);
      // This thread most likely takes the next task too.
      if (group.end == outputs && tiles.end + p < tile_count)
        prefetch_tile(input, Tile(w, tiles.end + p), 6, all_inputs);
    }
    for (Index t = 0; t < tiles.size(); t++) {
      alignas(64) float pixels[16 * kGroup];
      for (Index c = 0; c < group.size(); c += kLanes)
        gather_square(m + t * wide + c, m_plane, pixels + c);
      const Tile tile(w, tiles.begin + t);
      for (Index i = 0; i < smaller(4, w.y.output - tile.top); i++) {
        const Index corner = (tile.image * w.y.output + tile.top + i) * w.x.output + tile.left;
        for (Index j = 0; j < smaller(4, w.x.output - tile.left); j++) {
          const Index at = (corner + j) * outputs + group.begin;
          In terms[kMostTerms] = {};
          int count = 0;
          if (bias) terms[count++] = bias + tile.image * bias_batch_stride + group.begin;
          if (residual) terms[count++] = residual + at;
          add_terms(pixels + (i * 4 + j) * kGroup, terms, count, scale, y + at, group.size());
        }
      }
    }
  }
}

// The weights' gradient, summed over stretches of `split` tiles: dw is [splits, 3, 3, inputs,
// outputs]. A task takes one stretch, `input_block` input channels and `output_block` outputs.
// Scratch: 36 planes each of block × input_block, block × output_block and the two's product.
void winograd_weight_gradient(Task task, In x, In dy, Out dw, const Window* window, Index inputs,
                              Index outputs, Index tile_count, Index split, Index block,
                              Index input_block, Index output_block) {
  const Window w = *window;
  const Index groups = ceil_div(outputs, output_block), blocks = ceil_div(inputs, input_block);
  const Index part = task.index / (groups * blocks);
  const Range group(task.index % groups, output_block, outputs);
  const Range channels(task.index / groups % blocks, input_block, inputs);
  const Range stretch(part, split, tile_count);
  const Index height = whole_vectors(channels.size()), width = whole_vectors(group.size());
  const Index v_plane = plane_size(block, height), m_plane = plane_size(block, width);
  const Index u_plane = plane_size(height, width);
  const Out v = task.scratch, m = v + kPlanes * v_plane, u = m + kPlanes * m_plane;
  const Images input{x, w.y.input, w.x.input, inputs, w.y.padding, w.x.padding};
  const Images output{dy, w.y.output, w.x.output, outputs, 0, 0};

  for (Index first = stretch.begin; first < stretch.end; first += block) {
    const Range tiles(first / block, block, stretch.end);  // `split` is a multiple of `block`
    transform_tiles<InputTransform>(w, input, tiles, channels, v, v_plane, height);
    transform_tiles<OutputAdjoint>(w, output, tiles, group, m, m_plane, width);
    for (Index p = 0; p < kPlanes; p++) {
      for (Index j = 0; j < width; j += kPanel) {
        multiply_panel({v + p * v_plane, 1, height, m + p * m_plane + j, width, u + p * u_plane + j,
                        width, tiles.size(), first > stretch.begin},
                       channels.size(), smaller(kPanel, width - j));
      }
      if (p >= block || tiles.end + p >= tile_count) continue;
      const Tile next(w, tiles.end + p);
      prefetch_tile(input, next, 6, channels);
      prefetch_tile(output, next, 4, group);
    }
  }
  for (Index c = 0; c < channels.size(); c++) {
    const Out to = dw + (part * 9 * inputs + channels.begin + c) * outputs + group.begin;
    for (Index o = 0; o < group.size(); o += kLanes) {
      transform_square<WeightAdjoint>(
          [&](int i, int j) { return load(u + (i * 6 + j) * u_plane + c * width + o); },
          [&](int i, int j, Vec g) {
            store(to + (i * 3 + j) * inputs * outputs + o, g, group.size() - o);
          });
    }
  }
}

}  // namespace
