import { range, writeFields } from './files.js';

/** A swinging ramp, with a fixed pattern of "terrain" that no interpolation can know. */
export const temperature = (hour, lat, lon) =>
  280 +
  3 * Math.sin(hour / 3) +
  0.5 * (lat - 50) +
  0.2 * lon * Math.cos(hour / 5) +
  Math.sin(37 * lat + 11 * lon * lat) * (1 + 0.3 * Math.sin(hour / 3)) +
  0.1 * Math.sin(1e3 * (hour + 1) * (lat + 7 * lon));

/** 13 × 19 cells, which blocks of 3 do not fill, with latitude running south. */
export const GRID = { lats: range(13, 56, -0.5), lons: range(19, -4, 0.5) };

export const writeWeather = (path, options = {}) =>
  writeFields(path, { times: 60, ...GRID, fields: { t2m: temperature }, ...options });

/** Settings with which a run takes a second or two. */
export const QUICK = { factor: 3, steps: 12, members: 3, modelChannels: 8, samplingSteps: 2 };
