import {
  either,
  finite,
  isRecord,
  listOf,
  nonNegative,
  oneOf,
  optional,
  resolveOptions,
  rule,
} from '../../core/options.js';
import { show } from '../../core/errors.js';
import { FLOOD_DEPTH } from '../../physics/shallow-water/scenario.js';

/** In the terrain's metres. */
export type Point = readonly [x: number, y: number];

/** What a road or a building covers. A polygon is its outline, then its holes. */
export interface Footprint {
  lines?: readonly (readonly Point[])[];
  polygons?: readonly (readonly (readonly Point[])[])[];
}

/** These rank as 1 to 4. */
export const CRITICALITIES = ['low', 'medium', 'high', 'critical'] as const;

/** Something that a flood can put out of service. */
export interface Asset {
  id: string;
  position: Point | Footprint;
  /** A higher number matters more, and the words rank as 1 to 4. Default: `medium`. */
  criticality?: number | (typeof CRITICALITIES)[number];
  /** It fails in water this deep, in metres. Default: 0.05. */
  failureDepth?: number;
  /** Its own ground above mean sea level. The depth is then the water level less this. */
  elevation?: number;
}

/**
 * An asset with its defaults.
 *
 * @inline
 */
export type CheckedAsset = Asset & Required<Omit<Asset, 'elevation'>>;

function isPosition(value: unknown): boolean {
  const point = listOf(finite(), 2, 2);
  if (!isRecord(value)) return point.accepts(value);
  const { lines = [], polygons = [] } = value;
  return (
    listOf(listOf(point), 0).accepts(lines) &&
    listOf(listOf(listOf(point, 3)), 0).accepts(polygons) &&
    lines.length + polygons.length > 0
  );
}

/** Checks an asset, and fills in its defaults. */
export const checkAsset = (asset: Asset): CheckedAsset =>
  resolveOptions<Asset, 'elevation'>(`Asset ${show(asset.id)}`, asset, {
    id: rule('some text', (id) => typeof id === 'string' && id !== ''),
    position: rule('[x, y], or an object with lines or polygons of such points', isPosition),
    criticality: [either(finite(), oneOf(CRITICALITIES)), 'medium'],
    failureDepth: [nonNegative(), FLOOD_DEPTH],
    elevation: optional(finite()),
  });

/** A criticality as a number. */
export const rankOf = ({ criticality }: CheckedAsset) =>
  typeof criticality === 'number' ? criticality : CRITICALITIES.indexOf(criticality) + 1;

/** A position as lines and polygons, in which a point is a line with one vertex. */
export const footprintOf = (position: Asset['position']): Required<Footprint> =>
  'length' in position
    ? { lines: [[position]], polygons: [] }
    : { lines: position.lines ?? [], polygons: position.polygons ?? [] };
