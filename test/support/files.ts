import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { writeNetcdf } from '../../src/formats/netcdf-writer.js';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const fixture = (...parts) => join(ROOT, 'test/fixtures', ...parts);
export const shared = (...parts) => join(ROOT, '../shared', ...parts);

/** A function that gives paths in a folder which is removed after the file's tests. */
export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'physics-nemo-test-'));
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  return (...parts) => join(folder, ...parts);
}

/**
 * Writes hourly fields from 2020-01-01. Each is a function of time index, latitude and longitude.
 */
export function writeFields(path, { times, lats, lons, fields, units = 'K', firstHour = 0 }) {
  const hours = Float64Array.from({ length: times }, (_, t) => firstHour + t);
  return writeNetcdf(path, (file) => {
    file.addDimension('time', hours, { units: 'hours since 2020-01-01' });
    file.addDimension('latitude', Float64Array.from(lats), { units: 'degrees_north' });
    file.addDimension('longitude', Float64Array.from(lons), { units: 'degrees_east' });
    for (const [name, value] of Object.entries<(...at: number[]) => number>(fields)) {
      const write = file.addVariable(name, ['time', 'latitude', 'longitude'], { units });
      hours.forEach((hour, t) =>
        write(
          [t],
          Float32Array.from(lats.flatMap((lat) => lons.map((lon) => value(hour, lat, lon)))),
        ),
      );
    }
  });
}

export const range = (length, start = 0, step = 1) =>
  Array.from({ length }, (_, i) => start + i * step);
