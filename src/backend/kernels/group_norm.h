// Group normalisation with its activation, on x [batch, pixels, channels].
// Each direction has three steps: sums over chunks of pixels, totals for each group, then a map.
#pragma once

#include "activation.h"

namespace {

struct NormShape {
  int pixels, channels, groups;
  int chunk;          // pixels in a task
  int affine_stride;  // 0 when the batch shares its weight and bias, else `channels`
  int correction;     // subtracted from the count in the variance: 1 makes it unbiased

  Index chunks() const { return ceil_div(pixels, chunk); }
  Index group_size() const { return channels / groups; }
};

// The pixels of one task.
struct NormChunk {
  Index sample, channels, begin, end;

  NormChunk(const NormShape& s, Index task) : sample(task / s.chunks()), channels(s.channels) {
    const Range range(task % s.chunks(), s.chunk, s.pixels);
    begin = (sample * s.pixels + range.begin) * channels;
    end = (sample * s.pixels + range.end) * channels;
  }

  // Calls `body(element, channel, lanes)` for each vector, in the order of memory.
  template <class Body>
  ALWAYS_INLINE void for_each(Body body) const {
    for (Index at = begin; at < end; at += channels)
      for_each_vector(channels, [&](Index c, Index n) { body(at + c, c, n); });
  }
};

ALWAYS_INLINE void add_to(Out total, Vec v, Index count) {
  store(total, load(total, count) + v, count);
}

// Adds up partial sums [chunks, 2, channels] of one channel.
struct ChannelTotals {
  double first = 0, second = 0;

  ChannelTotals(In partial, const NormShape& s, Index sample, Index channel) {
    const Index chunks = s.chunks();
    partial += sample * chunks * 2 * s.channels + channel;
    for (Index i = 0; i < chunks; i++, partial += 2 * s.channels) {
      first += partial[0];
      second += partial[s.channels];
    }
  }
};

// partial [batch, chunks, 2, channels] = Σd and Σd², where d is x minus the sample's first pixel.
// The shift keeps the variance accurate for fields far from zero, such as pressure in pascals.
void group_norm_sums(Task task, In x, Out partial, const NormShape* shape) {
  const NormChunk chunk(*shape, task.index);
  const Index channels = chunk.channels;
  partial += task.index * 2 * channels;
  fill_floats(partial, 0, 2 * channels);
  const In first = x + chunk.sample * shape->pixels * channels;
  // A strip of pixels at a time, which bounds the rounding error.
  const Index step = 16 * channels;
  for (Index top = chunk.begin; top < chunk.end; top += step) {
    const Index bottom = smaller(top + step, chunk.end);
    for_each_vector(channels, [&](Index c, Index n) {
      const Vec shift = load(first + c, n);
      Vec sum{}, squares{};
      for (Index i = top + c; i < bottom; i += channels) {
        __builtin_prefetch(x + i + step);
        const Vec d = load(x + i, n) - shift;
        sum += d;
        squares += d * d;
      }
      add_to(partial + c, sum, n);
      add_to(partial + channels + c, squares, n);
    });
  }
}

// moments [batch, 2, channels] = the mean and 1/deviation of each channel's group.
void group_norm_moments(Task task, In x, In partial, Out moments, const NormShape* shape,
                        float epsilon) {
  const NormShape s = *shape;
  const Index size = s.group_size();
  const double count = double(s.pixels) * double(size);
  x += task.index * s.pixels * s.channels;
  moments += task.index * 2 * s.channels;
  for (Index first = 0; first < s.channels; first += size) {
    double sum = 0, squares = 0;  // about x[first]
    for (Index c = first; c < first + size; c++) {
      const ChannelTotals totals(partial, s, task.index, c);
      const double shift = double(x[c]) - x[first];
      sum += totals.first + s.pixels * shift;
      squares += totals.second + shift * (2 * totals.first + s.pixels * shift);
    }
    const double variance = (squares - sum * sum / count) / (count - s.correction);
    const double scale = 1 / __builtin_sqrt((variance < 0 ? 0 : variance) + epsilon);
    fill_floats(moments + first, float(x[first] + sum / count), size);
    fill_floats(moments + s.channels + first, float(scale), size);
  }
}

// The constants of one sample's channels.
struct NormConstants {
  In mean, scale, weight;

  NormConstants(const NormShape& s, In moments, In weights, Index sample)
      : mean(moments + sample * 2 * s.channels),
        scale(mean + s.channels),
        weight(weights + sample * s.affine_stride) {}

  ALWAYS_INLINE Vec standardise(Vec x, Index c, Index n) const {
    return (x - load(mean + c, n)) * load(scale + c, n);
  }
};

// y = activation(x̂ × weight + bias)
FLATTEN void group_norm_apply(Task task, Activation activation, In x, In moments, In weight,
                              In bias, Out y, const NormShape* shape) {
  const NormChunk chunk(*shape, task.index);
  const NormConstants k(*shape, moments, weight, chunk.sample);
  bias += chunk.sample * shape->affine_stride;
  with_activation(activation, [=](auto f) {
    chunk.for_each([=](Index i, Index c, Index n) {
      const Vec standard = k.standardise(load(x + i, n), c, n);
      store(y + i, f(standard * load(k.weight + c, n) + load(bias + c, n)).value, n);
    });
  });
}

// dz = the gradient before the activation; partial [batch, chunks, 2, channels] = Σdz and Σdz x̂.
FLATTEN void group_norm_gradient_sums(Task task, Activation activation, In x, In moments, In weight,
                                      In bias, In dy, Out dz, Out partial, const NormShape* shape) {
  const NormChunk chunk(*shape, task.index);
  const NormConstants k(*shape, moments, weight, chunk.sample);
  bias += chunk.sample * shape->affine_stride;
  partial += task.index * 2 * chunk.channels;
  fill_floats(partial, 0, 2 * chunk.channels);
  with_activation(activation, [=](auto f) {
    chunk.for_each([=](Index i, Index c, Index n) {
      const Vec standard = k.standardise(load(x + i, n), c, n);
      const Vec g = load(dy + i, n) * f(standard * load(k.weight + c, n) + load(bias + c, n)).slope;
      store(dz + i, g, n);
      add_to(partial + c, g, n);
      add_to(partial + chunk.channels + c, g * standard, n);
    });
  });
}

// dweight and dbias [batch, channels], and means [batch, 2, channels]: the averages of
// weight × dz and weight × dz × x̂ over each channel's group.
void group_norm_gradient_means(Task task, In partial, In weight, Out dweight, Out dbias, Out means,
                               const NormShape* shape) {
  const NormShape s = *shape;
  const Index size = s.group_size(), sample = task.index;
  const double count = double(s.pixels) * double(size);
  means += sample * 2 * s.channels;
  for (Index first = 0; first < s.channels; first += size) {
    double sum = 0, weighted = 0;
    for (Index c = first; c < first + size; c++) {
      const ChannelTotals totals(partial, s, sample, c);
      dbias[sample * s.channels + c] = float(totals.first);
      dweight[sample * s.channels + c] = float(totals.second);
      sum += totals.first * weight[sample * s.affine_stride + c];
      weighted += totals.second * weight[sample * s.affine_stride + c];
    }
    fill_floats(means + first, float(sum / count), size);
    fill_floats(means + s.channels + first, float(weighted / (count - s.correction)), size);
  }
}

// Turns dz into dx, in place.
void group_norm_gradient_apply(Task task, In x, In moments, In weight, In means, Out dz,
                               const NormShape* shape) {
  const NormChunk chunk(*shape, task.index);
  const NormConstants k(*shape, moments, weight, chunk.sample);
  means += chunk.sample * 2 * chunk.channels;
  chunk.for_each([=](Index i, Index c, Index n) {
    const Vec centred = load(dz + i, n) * load(k.weight + c, n) - load(means + c, n);
    const Vec along = k.standardise(load(x + i, n), c, n) * load(means + chunk.channels + c, n);
    store(dz + i, (centred - along) * load(k.scale + c, n), n);
  });
}

}  // namespace
