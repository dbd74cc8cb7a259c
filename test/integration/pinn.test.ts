import { join } from 'node:path';
import { ROOT } from '../support/files.js';
import { run } from '../support/processes.js';

test('the PINN example solves its equation to under 1%', () => {
  const output = run(process.execPath, [join(ROOT, 'examples/pinn.js')]);
  expect(Number(/error: (\S+)%/.exec(output)[1])).toBeLessThan(1);
}, 120_000);
