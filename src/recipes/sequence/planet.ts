import { breathe } from '../../core/progress.js';
import { planeOf } from '../../data/grid.js';
import { cosZenithAngle } from '../../data/sun.js';
import { writeNetcdf } from '../../formats/netcdf-writer.js';
import { Rng } from '../../ops/rng.js';
import type { Listeners } from '../recipe.js';

const SIZE = { height: 32, width: 64 };
const TIMES = 360;
const WAVES = 12;
const START = Date.UTC(2020, 2, 1);
const [HOUR, DEGREE] = [3_600_000, Math.PI / 180];

/**
 * Writes a toy planet's temperature, for a run that has no data: waves that a jet carries east, each
 * at its own speed, and a daily cycle that is strong over land and lags the sun.
 */
export function simulatePlanet(
  path: string,
  stepHours: number,
  seed: number,
  listeners: Listeners,
): Promise<void> {
  const lats = Float64Array.from(
    { length: SIZE.height },
    (_, i) => 90 - (180 * (i + 0.5)) / SIZE.height,
  );
  const lons = Float64Array.from({ length: SIZE.width }, (_, i) => (360 * i) / SIZE.width);
  const [lat, lon] = [planeOf(SIZE, (y) => lats[y]), planeOf(SIZE, (_, x) => lons[x])];
  const rng = new Rng(seed);
  const drawWaves = () =>
    Array.from({ length: WAVES }, (_, i) => {
      const [around, across, phase] = [1 + (i % 6), 8 * rng.next() - 4, 2 * Math.PI * rng.next()];
      const radiansAnHour = around * (0.005 + 0.02 * rng.next());
      return (cell: number, hour: number) =>
        Math.cos(lat[cell] * DEGREE) *
        Math.cos((around * lon[cell] + across * lat[cell]) * DEGREE + phase - radiansAnHour * hour);
    });
  const sum = (waves: ReturnType<typeof drawWaves>, cell: number, hour = 0) =>
    waves.reduce((total, wave) => total + wave(cell, hour), 0);
  const [weather, terrain] = [drawWaves(), drawWaves()];
  const land = lat.map((_, cell) => (1 + Math.tanh(3 * sum(terrain, cell) - 1)) / 2);

  return writeNetcdf(path, async (file) => {
    const hours = Float64Array.from({ length: TIMES }, (_, t) => t * stepHours);
    file.annotate({ title: 'A toy planet' });
    file.addDimension('time', hours, { units: 'hours since 2020-03-01' });
    file.addDimension('lat', lats, { units: 'degrees_north' });
    file.addDimension('lon', lons, { units: 'degrees_east' });
    const write = file.addVariable('temperature', ['time', 'lat', 'lon'], { units: 'K' });
    for (const [t, hour] of hours.entries()) {
      await breathe(listeners.signal);
      const sun = cosZenithAngle(new Date(START + (hour - 2) * HOUR), lon, lat);
      const day = (cell: number) => (1 + 11 * land[cell]) * Math.max(0, sun[cell]);
      write(
        [t],
        lat.map(
          (degrees, cell) =>
            250 + 45 * Math.cos(degrees * DEGREE) + day(cell) + sum(weather, cell, hour),
        ),
      );
      listeners.onProgress?.({ phase: 'simulate', fraction: (t + 1) / TIMES });
    }
  });
}
