import * as tf from '@tensorflow/tfjs';
import fc from 'fast-check';
import { Heap } from '../../src/backend/wasm/heap.js';
import { BackendError, init } from '../../src/index.js';

test('the heap never overlaps two blocks, and is whole again when all are freed', () =>
  fc.assert(
    fc.property(
      fc.array(fc.tuple(fc.nat(900), fc.nat(), fc.boolean()), { size: 'large' }),
      (moves) => {
        const [heap, live] = [new Heap(0, 8192), []];
        for (const [bytes, pick, frees] of moves) {
          if (frees && live.length > 0) heap.free(live.splice(pick % live.length, 1)[0].start);
          const start = heap.allocate(bytes);
          if (start === undefined) continue;
          expect(live.filter((block) => block.start < start + bytes && start < block.end)).toEqual(
            [],
          );
          expect([start % 64, start + bytes <= 8192]).toEqual([0, true]);
          live.push({ start, end: start + bytes });
        }
        for (const { start } of live) heap.free(start);
        expect(heap.allocate(8192)).toBe(0);
      },
    ),
  ));

test('it states its memory limit, refuses clearly past it, and goes on working', async () => {
  const { memoryLimit } = await init({ backend: 'wasm-simd' });
  const reserve = (share) =>
    tf.engine().makeTensorFromTensorInfo(tf.backend().blank([(share * memoryLimit) / 4])[0]);
  const most = reserve(0.75);
  expect(() => tf.neg(most)).toThrow(BackendError);
  expect(() => tf.neg(most)).toThrow(
    /no room for another 1536 MB: its tensors are limited to 2048 MB/,
  );
  most.dispose();
  // The freed array is idle in the pool, and has to make way for one of another size.
  reserve(0.5).dispose();
  expect(tf.neg(tf.tensor([1, 2])).arraySync()).toEqual([-1, -2]);
});
