// FourCastNet's layout: an HDF5 file for each year, whose one array `data.json` describes.
import { existsSync, statSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { z } from 'zod';
import { FormatError, ShapeError, show } from '../../core/errors.js';
import { using } from '../../core/files.js';
import type { ArrayFile } from '../../formats/array-file.js';
import { openArrayFile } from '../../formats/open-array-file.js';
import { MOST_TIMES } from './find-time.js';
import { constantArray } from './join.js';
import { readJson } from './json-file.js';

const YEAR = /^(\d{4})\.(h5|hdf5)$/;

function nearby(folder: string, names: string[]): string | undefined {
  const paths = [folder, dirname(resolve(folder))].flatMap((base) =>
    names.map((name) => join(base, name)),
  );
  return paths.find(existsSync);
}

const descriptionFor = (folder: string) => nearby(folder, ['data.json', 'metadata/data.json']);

async function readDescription(path: string) {
  const json = await readJson(path);
  const numbers = z.array(z.number());
  const parsed = z
    .object({
      h5_path: z.string().default('fields'),
      dims: z.array(z.string()).default(['time', 'channel', 'lat', 'lon']),
      dhours: z.number().positive(),
      coords: z.object({ channel: z.array(z.string()), lat: numbers, lon: numbers }),
    })
    .safeParse({ ...json, coords: json.coords ?? json.coord });
  if (parsed.success) return parsed.data;
  const [{ path: key, message }] = parsed.error.issues;
  throw new FormatError(`Cannot read ${path}: its ${key.join('.')} is wrong (${message}).`);
}

/** The years in a folder of this layout, and in those within it, such as `train`. Else the path itself. */
export async function yearsIn(path: string): Promise<string[]> {
  if (!existsSync(path) || !statSync(path).isDirectory() || !descriptionFor(path)) return [path];
  const { glob } = await import('tinyglobby');
  const files = await glob(['*.{h5,hdf5}', '*/*.{h5,hdf5}'], { cwd: path });
  const years = files.filter((file) => YEAR.test(basename(file))).sort();
  return years.length > 0 ? years.map((file) => join(path, file)) : [path];
}

/** A year's file with the coordinates that its `data.json` gives. Any other file stays as it is. */
export async function withYearlyCoordinates(path: string, file: ArrayFile): Promise<ArrayFile> {
  const year = YEAR.exec(basename(path))?.[1];
  const source = year && descriptionFor(dirname(path));
  if (!source) return file;
  const { h5_path: name, dims: dimensions, dhours, coords } = await readDescription(source);
  const fields = file.variables.get(name.replace(/^\//, ''));
  const times = Math.min(MOST_TIMES, fields?.shape[dimensions.indexOf('time')] ?? 0);
  const shape = dimensions.map((d) =>
    d === 'time' ? times : coords[d as keyof typeof coords]?.length,
  );
  if (!fields || String(fields.shape) !== String(shape)) {
    const found = fields ? `has the shape ${show(fields.shape)}` : 'is missing';
    throw new ShapeError(`${name} in ${path} ${found}, but ${source} describes ${show(shape)}.`);
  }
  const hours = Float64Array.from({ length: times }, (_, t) => t * dhours);
  const variables = [
    { ...fields, dimensions },
    constantArray('time', 'time', hours, { units: `hours since ${year}-01-01` }),
    constantArray('lat', 'lat', coords.lat, { units: 'degrees_north' }),
    constantArray('lon', 'lon', coords.lon, { units: 'degrees_east' }),
  ];
  const channel = { name: 'channel', dimensions: ['channel'], shape: [coords.channel.length] };
  return {
    ...file,
    variables: new Map(variables.map((variable) => [variable.name, variable])),
    texts: new Map([['channel', { ...channel, read: () => Promise.resolve(coords.channel) }]]),
  };
}

/** The scales of some channels in `global_means.npy` and `global_stds.npy`, if a folder has those. */
export async function yearlyScales(folder: string, names: readonly string[]) {
  const source = descriptionFor(folder);
  const paths = ['global_means.npy', 'global_stds.npy'].map((name) =>
    nearby(folder, [`stats/${name}`, name]),
  );
  if (!source || !paths.every((path) => path !== undefined)) return undefined;
  const { channel } = (await readDescription(source)).coords;
  const read = async (path: string) => {
    const values = await using(await openArrayFile(path), async (file) =>
      file.variables.get('array')?.read(),
    );
    if (values?.length === channel.length) return values;
    throw new ShapeError(
      `${path} has ${values?.length ?? 0} values, but ${source} has ${channel.length} channels.`,
    );
  };
  const [means, stds] = await Promise.all(paths.map(read));
  return names.map((name) => channel.indexOf(name)).map((c) => ({ mean: means[c], std: stds[c] }));
}
