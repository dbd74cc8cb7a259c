import { FUNCTIONS } from './functions.js';
import type { FusedTable } from './gpu.js';

/** The arithmetic of ../../ops/threefry.ts, for the counter (i, 0). */
const THREEFRY = /* wgsl */ `
  fn random_bits(i: i32) -> vec2u {
    let key = bitcast<vec2u>(vec2(u.key0, u.key1));
    let keys = array(key.x, key.y, key.x ^ key.y ^ 0x1bd11bdau);
    let rotations = array(13u, 15, 26, 6, 17, 29, 16, 24);
    var a = u32(i) + key.x;
    var b = key.y;
    for (var stage = 0u; stage < 5; stage++) {
      for (var turn = 0u; turn < 4; turn++) {
        let bits = rotations[stage % 2 * 4 + turn];
        a += b;
        b = ((b << bits) | (b >> (32 - bits))) ^ a;
      }
      a += keys[(stage + 1) % 3];
      b += keys[(stage + 2) % 3] + stage + 1;
    }
    return vec2(a, b);
  }
  fn unit_interval(bits: u32) -> f32 { return f32(bits >> 8) * 0x1p-24; }`;

const BOX_MULLER = /* wgsl */ `
  let bits = random_bits(i);
  let radius = sqrt(-2 * logarithm(1 - unit_interval(bits.x)));
  y[i] = radius * sine_of_turns((bits.y & 0xffffff00u) + QUARTER_TURN);`;

/** Random numbers and dropout. */
export const randomKernels: FusedTable<'NemoRandom' | 'NemoDropout'> = {
  NemoRandom: (gpu, _, { key: [key0, key1], shape, normal }) =>
    gpu.run({
      inputs: {},
      outputs: { y: shape },
      integers: { key0, key1 },
      declarations: THREEFRY + FUNCTIONS,
      body: normal ? BOX_MULLER : 'y[i] = unit_interval(random_bits(i).x);',
    })[0],

  NemoDropout: (gpu, { x }, { key: [key0, key1], rate }) =>
    gpu.run({
      inputs: { x },
      outputs: { y: x.shape },
      integers: { key0, key1 },
      floats: { rate, gain: 1 / (1 - rate) },
      declarations: THREEFRY,
      body: 'y[i] = x(i) * select(0, u.gain, unit_interval(random_bits(i).x) >= u.rate);',
    })[0],
};
