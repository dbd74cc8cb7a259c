import type { RandomKey } from '../backend/fused-kernels.js';

const ROTATIONS = [13, 15, 26, 6, 17, 29, 16, 24];

/**
 * Threefry-2×32 with 20 rounds (Salmon et al. 2011): 64 random bits for each key and counter.
 * It needs only 32-bit addition, rotation and xor, so every backend can give the same bits.
 */
export function threefry([key0, key1]: RandomKey, low: number, high: number): RandomKey {
  const keys = [key0, key1, key0 ^ key1 ^ 0x1bd11bda];
  let a = (low + key0) | 0;
  let b = (high + key1) | 0;
  for (let group = 0; group < 5; group++) {
    for (let round = 0; round < 4; round++) {
      const bits = ROTATIONS[(group % 2) * 4 + round];
      a = (a + b) | 0;
      b = ((b << bits) | (b >>> (32 - bits))) ^ a;
    }
    a = (a + keys[(group + 1) % 3]) | 0;
    b = (b + keys[(group + 2) % 3] + group + 1) | 0;
  }
  return [a >>> 0, b >>> 0];
}
