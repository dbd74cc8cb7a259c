import * as tf from '@tensorflow/tfjs-core';
import { checkValue, oneOf } from '../core/options.js';
import { checkShape } from '../ops/shape.js';

/** The unit of an angle. */
export type AngleUnit = 'deg' | 'rad';

const isDegrees = (owner: string, unit: AngleUnit) =>
  checkValue(owner, 'unit', unit, oneOf(['deg', 'rad'])) === 'deg';

/** Degrees to radians, in any shape. */
export const deg2rad = (deg: tf.Tensor): tf.Tensor => tf.mul(deg, Math.PI / 180);

/** Radians to degrees, in any shape. */
export const rad2deg = (rad: tf.Tensor): tf.Tensor => tf.mul(rad, 180 / Math.PI);

/** `[points, 2]` of latitude and longitude to `[points, 3]`, with x at (0°, 0°) and z north. */
export function latlon2xyz(latlon: tf.Tensor, radius = 1, unit: AngleUnit = 'deg'): tf.Tensor {
  checkShape('latlon2xyz', 'latlon', latlon, ['points', 2]);
  return tf.tidy(() => {
    const [lat, lon] = tf.unstack(isDegrees('latlon2xyz', unit) ? deg2rad(latlon) : latlon, 1);
    const ring = tf.cos(lat);
    return tf.mul(
      tf.stack([tf.mul(ring, tf.cos(lon)), tf.mul(ring, tf.sin(lon)), tf.sin(lat)], 1),
      radius,
    );
  });
}

/** `[points, 3]` on a sphere of `radius` to `[points, 2]` of latitude and longitude. */
export function xyz2latlon(xyz: tf.Tensor, radius = 1, unit: AngleUnit = 'deg'): tf.Tensor {
  checkShape('xyz2latlon', 'xyz', xyz, ['points', 3]);
  return tf.tidy(() => {
    const [x, y, z] = tf.unstack(xyz, 1);
    const angles = tf.stack([tf.asin(tf.clipByValue(tf.div(z, radius), -1, 1)), tf.atan2(y, x)], 1);
    return isDegrees('xyz2latlon', unit) ? rad2deg(angles) : angles;
  });
}

/** Turns each of `[points, 3]` about an axis by its own angle `[points]`, by the right-hand rule. */
export function geospatialRotation(
  invar: tf.Tensor,
  theta: tf.Tensor,
  axis: 'x' | 'y' | 'z',
  unit: AngleUnit = 'rad',
): tf.Tensor {
  const owner = 'geospatialRotation';
  checkShape(owner, 'invar', invar, ['points', 3]);
  checkShape(owner, 'theta', theta, [invar.shape[0]]);
  const fixed = 'xyz'.indexOf(checkValue(owner, 'axis', axis, oneOf(['x', 'y', 'z'])));
  const [first, second] = [(fixed + 1) % 3, (fixed + 2) % 3];
  return tf.tidy(() => {
    const angle = isDegrees(owner, unit) ? deg2rad(theta) : theta;
    const [parts, cos, sin] = [tf.unstack(invar, 1), tf.cos(angle), tf.sin(angle)];
    const [a, b] = [parts[first], parts[second]];
    parts[first] = tf.sub(tf.mul(a, cos), tf.mul(b, sin));
    parts[second] = tf.add(tf.mul(a, sin), tf.mul(b, cos));
    return tf.stack(parts, 1);
  });
}

/** The turn about z, from 0 to 2π, that takes each longitude (in radians) to 0. It keeps the shape. */
export const azimuthalAngle = (lon: tf.Tensor): tf.Tensor =>
  tf.tidy(() => tf.where(tf.less(lon, 0), tf.neg(lon), tf.sub(2 * Math.PI, lon)));

/** The turn about y, from 0 to 2π, that takes each latitude (in radians) to 0. It keeps the shape. */
export const polarAngle = (lat: tf.Tensor): tf.Tensor =>
  tf.tidy(() => tf.where(tf.less(lat, 0), tf.add(lat, 2 * Math.PI), lat));
