import { breathe } from '../../core/progress.js';
import { turbulence } from '../../data/kolmogorov.js';
import { writeNetcdf } from '../../formats/netcdf-writer.js';
import { Rng } from '../../ops/rng.js';
import type { Listeners } from '../recipe.js';

const SIZE = 64;
const SNAPSHOTS = 240;
const INTERVAL = 0.4;

/** Writes the vorticity of Kolmogorov flow as a NetCDF-4 file, for a run that has no data. */
export function simulate(path: string, seed: number, listeners: Listeners): Promise<void> {
  const steps = (length: number, step: number) => Float64Array.from({ length }, (_, i) => i * step);
  return writeNetcdf(path, async (file) => {
    file.annotate({ title: 'Forced two-dimensional turbulence (Kolmogorov flow)' });
    file.addDimension('time', steps(SNAPSHOTS, INTERVAL));
    for (const axis of ['y', 'x']) file.addDimension(axis, steps(SIZE, (2 * Math.PI) / SIZE));
    const write = file.addVariable('vorticity', ['time', 'y', 'x'], { long_name: 'vorticity' });
    const snapshots = turbulence(SIZE, INTERVAL, new Rng(seed));
    for (let i = 0; i < SNAPSHOTS; i++) {
      await breathe(listeners.signal);
      write([i], snapshots.next().value);
      listeners.onProgress?.({ phase: 'simulate', fraction: (i + 1) / SNAPSHOTS });
    }
  });
}
