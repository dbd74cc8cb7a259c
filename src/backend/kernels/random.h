// Counter-based random numbers: element i depends on the key and on i alone.
// The same arithmetic as ../../ops/threefry.ts and ../../ops/random.ts.
#pragma once

#include "vector_math.h"

namespace {

// Threefry-2×32 with 20 rounds (Salmon et al. 2011), for counters (first + lane, 0).
struct RandomBits {
  BitVec a, b;

  ALWAYS_INLINE RandomBits(unsigned key0, unsigned key1, Index first) {
    constexpr int kRotations[] = {13, 15, 26, 6, 17, 29, 16, 24};
    const unsigned keys[] = {key0, key1, key0 ^ key1 ^ 0x1bd11bdau};
    a = BitVec(lane_numbers()) + unsigned(first) + key0;
    b = BitVec{} + key1;
    UNROLL for (unsigned group = 0; group < 5; group++) {
      UNROLL for (unsigned round = 0; round < 4; round++) {
        const int bits = kRotations[group % 2 * 4 + round];
        a += b;
        b = ((b << bits) | (b >> (32 - bits))) ^ a;
      }
      a += keys[(group + 1) % 3];
      b += keys[(group + 2) % 3] + group + 1;
    }
  }
};

// On [0, 1), from the top 24 bits.
ALWAYS_INLINE Vec unit_interval(BitVec bits) { return to_float(IntVec(bits >> 8)) * 0x1p-24f; }

// Uniform on [0, 1), or standard normal by the Box-Muller transform.
void random_fill(Task task, Out y, unsigned key0, unsigned key1, bool normal, Index size,
                 Index chunk) {
  const Range range(task.index, chunk, size);
  for (Index i = range.begin; i < range.end; i += kLanes) {
    const RandomBits bits(key0, key1, i);
    Vec v = unit_interval(bits.a);
    if (normal)
      v = square_root(-2.f * logarithm(1.f - v)) * cosine(float(2 * kPi) * unit_interval(bits.b));
    store(y + i, v, range.end - i);
  }
}

// Zeroes the elements whose uniform draw is below `rate`, and rescales the others.
void dropout(Task task, In x, Out y, unsigned key0, unsigned key1, float rate, Index size,
             Index chunk) {
  const Range range(task.index, chunk, size);
  const Vec kept = splat(1 / (1 - rate));
  for (Index i = range.begin; i < range.end; i += kLanes) {
    const Vec mask = unit_interval(RandomBits(key0, key1, i).a) >= rate ? kept : Vec{};
    store(y + i, load(x + i, range.end - i) * mask, range.end - i);
  }
}

}  // namespace
