import { FormatError, messageOf, show } from '../../core/errors.js';
import { isRecord } from '../../core/options.js';
import { parseNumber } from '../../formats/csv.js';
import type { Asset, Point } from './asset.js';
import { type Field, findColumns, listed, type Listed } from './columns.js';

function positionOf(where: string, geometry: unknown): Asset['position'] {
  const list = (value: unknown, least = 1): unknown[] => {
    if (Array.isArray(value) && value.length >= least) return value;
    throw new FormatError(`${where} has coordinates that are missing or do not fit its type`);
  };
  const point = (value: unknown): Point => {
    const [x, y] = list(value, 2);
    if (typeof x === 'number' && typeof y === 'number' && Number.isFinite(x + y)) return [x, y];
    throw new FormatError(`${where} has coordinates that are not numbers`);
  };
  const line = (value: unknown) => list(value).map(point);
  const polygon = (value: unknown) => list(value).map((ring) => line(list(ring, 3)));
  if (!isRecord(geometry)) throw new FormatError(`${where} has no geometry`);
  const { type, coordinates } = geometry;
  if (type === 'Point') return point(coordinates);
  if (type === 'MultiPoint') return { lines: line(coordinates).map((vertex) => [vertex]) };
  if (type === 'LineString') return { lines: [line(coordinates)] };
  if (type === 'MultiLineString') return { lines: list(coordinates).map(line) };
  if (type === 'Polygon') return { polygons: [polygon(coordinates)] };
  if (type === 'MultiPolygon') return { polygons: list(coordinates).map(polygon) };
  throw new FormatError(`${where} has the geometry ${show(type)}. Use points, lines or polygons`);
}

function assetOf(feature: unknown, index: number): Listed {
  const where = `feature ${index + 1}`;
  if (!isRecord(feature)) throw new FormatError(`${where} is not an object`);
  const given = Object.entries(isRecord(feature.properties) ? feature.properties : {});
  const known = given.filter(([, value]) => value !== null);
  const columns = findColumns(
    where,
    known.map(([key]) => key),
  );
  const valueOf = (field: Field) =>
    known[columns[field]?.index ?? -1]?.[1] ?? (field === 'id' ? feature.id : undefined) ?? '';
  const text = (field: Field) => {
    const value = valueOf(field);
    if (typeof value === 'string' || typeof value === 'number') return String(value).trim();
    throw new FormatError(`${where} has a ${field} that is neither text nor a number`);
  };
  const number = (field: Field) => {
    const cell = text(field);
    if (cell === '') return undefined;
    const value = cell.includes(',') ? NaN : parseNumber(cell, '.');
    if (!Number.isNaN(value)) return value * (columns[field]?.scale ?? 1);
    throw new FormatError(`${where} has the ${field} ${show(cell)}, which is not a number`);
  };
  return listed({ where, text, number }, positionOf(where, feature.geometry));
}

/** The assets of a feature or a collection, and whether they are in degrees, if its `crs` says. */
export function assetsOfGeoJson(text: string) {
  let json: unknown;
  try {
    json = JSON.parse(text);
  } catch (error) {
    throw new FormatError(`it is not valid JSON (${messageOf(error)})`);
  }
  const root = isRecord(json) ? json : {};
  const features = root.type === 'Feature' ? [root] : root.features;
  if (!Array.isArray(features))
    throw new FormatError('it is not a GeoJSON Feature or FeatureCollection');
  const crs = isRecord(root.crs) && isRecord(root.crs.properties) && root.crs.properties.name;
  const inDegrees = typeof crs === 'string' ? /CRS:?84|:4\d{3}$/i.test(crs) : undefined;
  return { entries: features.map(assetOf), inDegrees };
}
