import { ArgumentError, show } from '../core/errors.js';
import { wrapDegrees } from './grid.js';

const RADIANS = Math.PI / 180;
const NOON_2000 = Date.UTC(2000, 0, 1, 12);
const DAY_MS = 86_400_000;

/**
 * Where the sun is overhead, in radians (Meeus, Astronomical Algorithms, chapters 12, 22 and 25).
 */
function subsolarPoint(time: Date): { latitude: number; longitude: number } {
  const days = (time.getTime() - NOON_2000) / DAY_MS;
  const centuries = days / 36525;
  const anomaly = (357.52911 + 35999.05029 * centuries) * RADIANS;
  const centre =
    (1.914602 - 0.004817 * centuries) * Math.sin(anomaly) +
    (0.019993 - 0.000101 * centuries) * Math.sin(2 * anomaly) +
    0.000289 * Math.sin(3 * anomaly);
  const ecliptic = (280.46646 + 36000.76983 * centuries + centre) * RADIANS;
  const tilt = (23.4392911 - 0.0130042 * centuries) * RADIANS;
  const ascension = Math.atan2(Math.cos(tilt) * Math.sin(ecliptic), Math.cos(ecliptic));
  const sidereal = ((280.46061837 + 360.98564736629 * days) % 360) * RADIANS;
  return {
    latitude: Math.asin(Math.sin(tilt) * Math.sin(ecliptic)),
    longitude: ascension - sidereal,
  };
}

/**
 * The cosine of the sun's zenith angle at each of some points: negative at night.
 *
 * @param lon - degrees east, `[points]`
 * @param lat - degrees north, `[points]`
 */
export function cosZenithAngle(
  time: Date,
  lon: ArrayLike<number>,
  lat: ArrayLike<number>,
): Float32Array {
  if (Number.isNaN(time?.getTime?.() ?? NaN)) {
    throw new ArgumentError(`cosZenithAngle: time must be a valid Date, but is ${show(time)}.`);
  }
  if (lon.length === undefined || lon.length !== lat.length) {
    throw new ArgumentError(
      'cosZenithAngle: lon and lat must be lists with a value for each point.',
    );
  }
  const sun = subsolarPoint(time);
  return Float32Array.from({ length: lat.length }, (_, i) => {
    const [latitude, hourAngle] = [lat[i] * RADIANS, wrapDegrees(lon[i]) * RADIANS - sun.longitude];
    const along = Math.cos(latitude) * Math.cos(sun.latitude) * Math.cos(hourAngle);
    return Math.sin(latitude) * Math.sin(sun.latitude) + along;
  });
}

/** {@link cosZenithAngle} on a grid, with 0 where a cell has no place. */
export function zenithPlane(
  { lat, lon }: Record<'lat' | 'lon', Float32Array>,
  date: string,
): Float32Array {
  // A date such as February 30 rolls over into March, which is close enough for the sun.
  return cosZenithAngle(new Date(`${date}Z`), lon, lat).map((value) => value || 0);
}
