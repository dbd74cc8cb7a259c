// What the columns of a table, or the properties of a feature, mean.
import { FormatError, show } from '../../core/errors.js';
import { type Asset, CRITICALITIES } from './asset.js';

/** Each field's names, best first, without case, spaces or punctuation. */
const NAMES = {
  id: ['id', 'assetid', 'asset', 'name', 'assetname', 'label'],
  x: ['x', 'easting', 'xcoord', 'xcoordinate'],
  y: ['y', 'northing', 'ycoord', 'ycoordinate'],
  lon: ['lon', 'longitude', 'lng', 'long'],
  lat: ['lat', 'latitude'],
  criticality: ['criticality', 'importance'],
  failureDepth: [
    'failuredepth',
    'faildepth',
    'criticaldepth',
    'depththreshold',
    'thresholddepth',
    'floodthreshold',
    'threshold',
    'depth',
  ],
  elevation: ['groundelevation', 'elevation', 'groundlevel', 'elev'],
};

/** Something that a file can say about an asset. */
export type Field = keyof typeof NAMES;

/** Where a field is, and the metres in its unit. */
export type Columns = Partial<Record<Field, { index: number; scale: number }>>;

const UNITS: [RegExp, number][] = [
  [/^(m|met(er|re)s?)?$/, 1],
  [/^(ft|feet|foot)$/, 0.3048],
  [/^(in|inch|inches)$/, 0.0254],
  [/^mm$/, 0.001],
  [/^cm$/, 0.01],
  [/^km$/, 1000],
];

/** A column that looks like an optional field is not ignored, since a default would take its place. */
const LOOKS_LIKE = { criticality: /^crit/, failureDepth: /depth|thresh|^fail/, elevation: /elev/ };

const squeeze = (text: string) => text.toLowerCase().replace(/[^\p{L}\d]/gu, '');

function splitHeading(heading: string): { name: string; unit: string } {
  const text = heading.normalize('NFKC').trim();
  const match =
    /^([^([]+)[([]([^)\]]*)[)\]]$/.exec(text) ??
    /^(.*?)(?:[ _]in)?[ _,/-](m|met(?:er|re)s|ft|feet|in|inches|mm|cm|km|deg|degrees)$/is.exec(
      text,
    );
  return { name: squeeze(match?.[1] ?? text), unit: squeeze(match?.[2] ?? '') };
}

/** Whether the headings include a position. */
export function namesPosition(headings: string[]): boolean {
  const has = (field: Field) => headings.some((h) => NAMES[field].includes(splitHeading(h).name));
  return (has('x') && has('y')) || (has('lon') && has('lat'));
}

/** Finds the fields among the headings at `where`. */
export function findColumns(where: string, headings: string[]): Columns {
  const parts = headings.map(splitHeading);
  const columns: Columns = {};
  for (const [field, names] of Object.entries(NAMES) as [Field, string[]][]) {
    const name = names.find((known) => parts.some((part) => part.name === known));
    const index = parts.findIndex((part) => part.name === name);
    if (index < 0) continue;
    if (parts.findLastIndex((part) => part.name === name) !== index) {
      throw new FormatError(`${where} names ${show(headings[index])} twice. Remove one`);
    }
    const isLength = ['x', 'y', 'failureDepth', 'elevation'].includes(field);
    const scale = isLength ? UNITS.find(([unit]) => unit.test(parts[index].unit))?.[1] : 1;
    if (scale === undefined) {
      throw new FormatError(
        `${where} has ${show(headings[index])}, whose unit is not m, mm, cm, km, ft or in`,
      );
    }
    columns[field] = { index, scale };
  }
  const used = Object.values(columns).map(({ index }) => index);
  for (const [field, pattern] of Object.entries(LOOKS_LIKE) as [Field, RegExp][]) {
    const odd = parts.findIndex(({ name }, i) => !used.includes(i) && pattern.test(name));
    if (columns[field] || odd < 0) continue;
    throw new FormatError(
      `${where} has ${show(headings[odd])}. If that is the asset's ${field}, name it so, and if not, remove it`,
    );
  }
  return columns;
}

/** One row or feature. */
export interface Entry {
  /** Such as `line 3`. */
  where: string;
  text(field: Field): string;
  /** In metres if it is a length, and undefined if it is blank. */
  number(field: Field): number | undefined;
}

/** An asset as a file has it, with its position in the file's coordinates. */
export interface Listed {
  where: string;
  asset: Asset;
}

/** The asset of an entry. */
export function listed(entry: Entry, position: Asset['position']): Listed {
  const { where } = entry;
  const [id, level] = [
    entry
      .text('id')
      .normalize()
      .replace(/[\s\p{Cc}]+/gu, ' ')
      .trim(),
    entry.text('criticality'),
  ];
  if (id === '') throw new FormatError(`${where} has no id or name`);
  const word = CRITICALITIES.find((known) => known === level.toLowerCase());
  if (!word && level !== '' && !/\d/.test(level)) {
    throw new FormatError(
      `${where} has the criticality ${show(level)}. Use a number, or ${CRITICALITIES.join(', ')}`,
    );
  }
  const criticality = word ?? entry.number('criticality');
  const [failureDepth, elevation] = [entry.number('failureDepth'), entry.number('elevation')];
  if (failureDepth !== undefined && failureDepth < 0) {
    throw new FormatError(`${where} has a failure depth below 0. Give it above the asset's ground`);
  }
  return { where, asset: { id, position, criticality, failureDepth, elevation } };
}
