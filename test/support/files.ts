import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { openArrayFile } from '../../src/formats/open-array-file.js';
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
 * Writes fields at `hours` since 2020-01-01, or hourly. Each is a function of the hour, latitude and longitude.
 */
export function writeFields(
  path,
  { times = 0, firstHour = 0, hours = range(times, firstHour), lats, lons, fields, units = 'K' },
) {
  return writeNetcdf(path, (file) => {
    file.addDimension('time', Float64Array.from(hours), { units: 'hours since 2020-01-01' });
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

/** A variable with its stored values, or `undefined` if the file has none of that name. */
export async function readVariable(path, name, selection?) {
  const file = await openArrayFile(path);
  try {
    const variable = file.variables.get(name);
    return variable && { ...variable, values: Float32Array.from(await variable.read(selection)) };
  } finally {
    file.close();
  }
}

export const range = (length, start = 0, step = 1) =>
  Array.from({ length }, (_, i) => start + i * step);
