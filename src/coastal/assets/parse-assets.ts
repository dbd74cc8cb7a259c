import { FormatError, show } from '../../core/errors.js';
import { callback, checkValue, oneOf, optional, resolveOptions, rule } from '../../core/options.js';
import { spreadsheetText } from '../../formats/csv.js';
import { type Asset, checkAsset, footprintOf, type Point } from './asset.js';
import type { Listed } from './columns.js';
import { assetsOfCsv } from './from-csv.js';
import { assetsOfGeoJson } from './from-geojson.js';

/** Options of {@link parseAssets}. */
export interface ParseAssetsOptions {
  /** What messages call the file. */
  name?: string;
  /** Places longitudes and latitudes on the terrain. */
  toMetres?: (lon: number, lat: number) => Point;
  /** What the positions are in, if the file leaves that in doubt. */
  coordinates?: 'metres' | 'degrees';
  /** The decimal mark of a table, if its numbers leave that in doubt. */
  decimalMark?: '.' | ',';
}

function verticesOf({ asset }: Listed): Point[] {
  const { lines, polygons } = footprintOf(asset.position);
  return [...lines.flat(), ...polygons.flat(2)];
}

const canBeDegrees = ([lon, lat]: Point) => lon >= -180 && lon <= 360 && Math.abs(lat) <= 90;

/** Degrees that were taken for metres would put every asset in one corner of the terrain. */
const lookLikeDegrees = (points: Point[]) =>
  points.some(([x, y]) => !Number.isInteger(x * 10) && !Number.isInteger(y * 10)) &&
  points.every(
    (at) => canBeDegrees(at) && Math.hypot(at[0] - points[0][0], at[1] - points[0][1]) < 5,
  );

function projected({ where, asset }: Listed, { toMetres }: ParseAssetsOptions): Asset {
  if (!toMetres) {
    throw new FormatError(
      'it has longitudes and latitudes, but the terrain has none (toMetres is not set). Give x ' +
        "and y in the terrain's metres",
    );
  }
  const point = (at: Point) => {
    if (canBeDegrees(at)) return toMetres(...at);
    throw new FormatError(
      `${where} is at ${show(at)}, which is not a longitude and then a latitude`,
    );
  };
  if ('length' in asset.position) return { ...asset, position: point(asset.position) };
  const { lines, polygons } = asset.position;
  const paths = (all: readonly (readonly Point[])[]) => all.map((path) => path.map(point));
  return { ...asset, position: { lines: lines && paths(lines), polygons: polygons?.map(paths) } };
}

async function read(text: string, options: ParseAssetsOptions): Promise<Asset[]> {
  const { toMetres, coordinates, decimalMark } = options;
  if (text.trim() === '') throw new FormatError('it is empty');
  const { entries, inDegrees } = /^\s*(\{|\[\s*[[{\]])/.test(text)
    ? assetsOfGeoJson(text)
    : await assetsOfCsv(text, !!toMetres && coordinates !== 'metres', decimalMark);
  if (entries.length === 0) throw new FormatError('it lists no assets');
  const seen = new Map<string, string>();
  for (const { where, asset } of entries) {
    const first = seen.get(asset.id);
    if (first) throw new FormatError(`${where} repeats the id ${show(asset.id)} of ${first}`);
    seen.set(asset.id, where);
  }
  if (inDegrees || (coordinates ? coordinates === 'degrees' : (inDegrees ?? !!toMetres))) {
    return entries.map((entry) => projected(entry, options));
  }
  if (!coordinates && lookLikeDegrees(entries.flatMap(verticesOf))) {
    throw new FormatError(
      "its positions look like longitudes and latitudes. Give them in the terrain's metres, or as " +
        'lon and lat on a terrain that has those. If they are metres, set coordinates to "metres"',
    );
  }
  return entries.map(({ asset }) => asset);
}

/**
 * Reads assets from CSV or GeoJSON, as the content shows. What could be read in two ways is refused.
 *
 * @example
 * const assets = await parseAssets('id,x,y,criticality,failure_depth\nPump,120,80,high,0.3');
 */
export async function parseAssets(
  content: Uint8Array | string,
  options: ParseAssetsOptions = {},
): Promise<Asset[]> {
  const isText = (value: unknown) => typeof value === 'string';
  const isContent = (value: unknown) => isText(value) || ArrayBuffer.isView(value);
  checkValue('parseAssets', 'content', content, rule('text or a Uint8Array', isContent));
  const { name = 'the assets' } = resolveOptions<ParseAssetsOptions, keyof ParseAssetsOptions>(
    'parseAssets',
    options,
    {
      name: optional(rule('text', isText)),
      toMetres: optional(callback()),
      coordinates: optional(oneOf(['metres', 'degrees'])),
      decimalMark: optional(oneOf(['.', ','])),
    },
  );
  try {
    return (await read(spreadsheetText(content), options)).map(checkAsset);
  } catch (error) {
    if (!(error instanceof FormatError)) throw error;
    throw new FormatError(`Cannot read ${name}: ${error.message}.`, { cause: error });
  }
}
