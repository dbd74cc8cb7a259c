import { readFileSync, writeFileSync } from 'node:fs';
import fc from 'fast-check';
import { openArrayFile } from '../../src/formats/open-array-file.js';
import { FormatError } from '../../src/index.js';
import { range, readVariable, scratchFolder } from '../support/files.js';
import { peer } from '../support/processes.js';

const scratch = scratchFolder();
let written;
beforeAll(() => (written = peer('write_netcdf3.py', scratch())) && undefined);

test("any part of netCDF4's files reads as it was written", async () => {
  for (const [path, names] of Object.entries<string[]>(written)) {
    expect([...(await readVariable(path, 'still')).values]).toEqual(range(15, 15));
    for (const name of names) {
      expect(await readVariable(path, name)).toMatchObject({
        dimensions: ['time', 'y', 'x'],
        attributes: { units: '°C', range: [0, 44] },
        values: Float32Array.from(range(45)),
      });
      expect([...(await readVariable(path, name, [[1, 3], 2, [3, 5]])).values]).toEqual([
        28, 29, 43, 44,
      ]);
      expect([...(await readVariable(path, name, [2, [1, 3]])).values]).toEqual(range(10, 35));
    }
  }
});

test('a truncated file is refused, and a damaged one never gives another kind of error', async () => {
  const [bytes, path] = [readFileSync(scratch('CLASSIC-5.nc')), scratch('damaged.nc')];
  writeFileSync(path, bytes.subarray(0, -20));
  await expect(openArrayFile(path)).rejects.toThrow(/truncated or damaged \(it ends within f8\)/);
  await fc.assert(
    fc.asyncProperty(fc.integer({ min: 3, max: 500 }), fc.nat(255), async (at, byte) => {
      writeFileSync(path, Uint8Array.from(bytes).with(at, byte));
      const outcome = await readVariable(path, 'f4').catch((error) => error);
      expect(outcome instanceof FormatError || !outcome?.stack).toBe(true);
    }),
    { numRuns: 500 },
  );
});
