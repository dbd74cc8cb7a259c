// Trains on a file, and on one ten times as long, both past the cache. Each has a process of its own.
// Usage: npm run bench:data
import { execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { downscale } from '@org/physics-nemo-ts/node';
import { peerPython } from '../test/peers/locations.js';

const CACHE_MEGABYTES = 32;
const WRITE = `
import sys, netCDF4, numpy as np
with netCDF4.Dataset(sys.argv[1], "w") as file:
    times = int(sys.argv[2])
    for name, size in dict(time=times, y=64, x=64).items():
        file.createDimension(name, size)
    field = file.createVariable("field", "f4", ("time", "y", "x"), chunksizes=(8, 64, 64))
    field[:] = np.random.default_rng(0).standard_normal((times, 64, 64), "f4")
`;

const [data, dir] = process.argv.slice(2);
if (data) {
  await downscale.train({
    dir,
    data,
    steps: 150,
    modelChannels: 8,
    cacheMegabytes: CACHE_MEGABYTES,
  });
  console.log(process.resourceUsage().maxRSS / 1024);
} else {
  const folder = mkdtempSync(join(tmpdir(), 'physics-nemo-bench-'));
  const rows = [2500, 25_000].map((times) => {
    const [file, run] = [join(folder, `${times}.nc`), join(folder, String(times))];
    mkdirSync(run);
    execFileSync(peerPython().python, ['-c', WRITE, file, String(times)]);
    const peak = execFileSync(process.execPath, [fileURLToPath(import.meta.url), file, run]);
    return { times, 'data, MB': Math.round(times / 64), 'peak, MB': Math.round(Number(peak)) };
  });
  rmSync(folder, { recursive: true });
  console.table(rows);
  const ratio = rows[1]['peak, MB'] / rows[0]['peak, MB'];
  console.log(`With a cache of ${CACHE_MEGABYTES} MB: ${ratio.toFixed(2)} times the memory.`);
}
