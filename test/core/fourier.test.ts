import fc from 'fast-check';
import { fourier2d, inverseOf } from '../../src/core/fourier.js';
import { expectClose, noise } from '../support/tensors.js';

test('the transform of any size equals its definition, and has an inverse', () =>
  fc.assert(
    fc.property(
      fc.integer({ min: 1, max: 9 }),
      fc.integer({ min: 1, max: 17 }),
      (height, width) => {
        const signal = Float64Array.from(noise([2 * height * width]).dataSync());
        const expected = new Float64Array(signal.length);
        for (let k = 0; k < height * width; k++) {
          for (let n = 0; n < height * width; n++) {
            const turns =
              (Math.floor(k / width) * Math.floor(n / width)) / height +
              ((k % width) * (n % width)) / width;
            const [cos, sin] = [Math.cos(2 * Math.PI * turns), -Math.sin(2 * Math.PI * turns)];
            expected[2 * k] += signal[2 * n] * cos - signal[2 * n + 1] * sin;
            expected[2 * k + 1] += signal[2 * n] * sin + signal[2 * n + 1] * cos;
          }
        }
        const [transform, values] = [fourier2d(height, width), signal.slice()];
        transform(values);
        expectClose(values, expected, 1e-12);
        inverseOf(transform)(values);
        expectClose(values, signal, 1e-12);
      },
    ),
  ));
