import { coveredCells } from '../../src/coastal/assets/covered-cells.js';
import { parseAssets } from '../../src/coastal/assets/parse-assets.js';
import { FormatError } from '../../src/core/errors.js';
import { Rng } from '../../src/ops/rng.js';

const CLEAN =
  'id,x,y,criticality,failure_depth,elevation\nCafé – 1,1234.5,80,high,0.3,\n"Pump, east",20,1500,2.5,0.125,-1.5\n';
const ASSETS = [
  { id: 'Café – 1', position: [1234.5, 80], criticality: 'high', failureDepth: 0.3 },
  {
    id: 'Pump, east',
    position: [20, 1500],
    criticality: 2.5,
    failureDepth: 0.125,
    elevation: -1.5,
  },
];
const GERMAN =
  'Anlagen, 2024;;;;;\r\n\r\n Asset ID;X (m);Y [m];CRITICALITY;Failure depth (mm);Elevation\r\nCafé – 1;1.234,5;80;High;300;\r\n;;;;;\r\nPump, east;20;1.500;2,5;125;-1,5\r\n';
const feature = (geometry, properties = {}) => ({ type: 'Feature', id: 7, geometry, properties });
const GEOJSON = JSON.stringify({
  type: 'FeatureCollection',
  features: ASSETS.map(({ position, ...rest }) =>
    feature({ type: 'Point', coordinates: position }, rest),
  ),
});

test.each([
  ['clean', CLEAN],
  ['semicolons, a title and a BOM', Buffer.from(`\ufeff${GERMAN}`)],
  ['tabs in UTF-16', Buffer.from(`\ufeff${GERMAN.replaceAll(';', '\t')}`, 'utf16le')],
  ['Windows-1252', Buffer.from(GERMAN.replace('–', '\x96'), 'latin1')],
  ['sep=', `sep=~\n${GERMAN.replaceAll(';', '~')}`],
  ['thousands', CLEAN.replace('1234.5', '"1,234.5"').replace('1500', '"1,500"')],
  ['GeoJSON', GEOJSON],
])('%s', (_, content) => expect(parseAssets(content)).resolves.toEqual(ASSETS));

test.each([
  ['id;x;y\n\na;1.234;5', /line 3 has the x "1.234", which could be 1.234 or 1234/],
  ['id,x,y,elevation\na,1,5,2,', /line 2 has 5 cell/],
  ['id,x,y\n"a\nb",1,2\nc,#N/A,2', /line 4 .* not a number/],
  ['id,x,y\na,,2', /line 2 has no x/],
  ['id,x,y\n"a,1,2', /line 2 has a quote/],
  ['id,x,y\na,1,2\na,3,4', /line 3 repeats the id "a" of line 2/],
  ['id,x,y,criticality\na,1,2,urgent', /line 2 .*"urgent"/],
  ['id,x,y,depth (fathoms)\na,1,2,1', /unit/],
  ['id,x,y,floor elev\na,1,2,1', /"floor elev"/],
  ['id,x,X,y\na,1,2,3', /twice/],
  ['id,lon,lat\na,4.3,52.1', /the terrain has none/],
  ['id,x,y\na,4.31,52.12', /look like longitudes/],
  ['id,x,y\na,1,2\nTotal,1,2', /line 3 looks like a row of totals/],
  ['id,x,y\n', /no assets/],
  ['a,1,2', /no line is a header/],
  [Buffer.from('id,x,y\n\xcf\xee\xf0\xf2,1,2', 'latin1'), /Save it as UTF-8/],
  [JSON.stringify(feature(null)), /feature 1 has no geometry/],
])('what is in doubt is refused: %#', (content, message) =>
  expect(parseAssets(content)).rejects.toThrow(message),
);

test('options settle doubts, and degrees are projected', async () => {
  const at = async (text, options) => (await parseAssets(text, options))[0].position;
  const toMetres = (lon, lat): [number, number] => [2 * lon, 3 * lat];
  expect(await at('id;x;y\na;1.234;5', { decimalMark: ',' })).toEqual([1234, 5]);
  expect(await at('id,x,y\na,4.31,52.12', { coordinates: 'metres' })).toEqual([4.31, 52.12]);
  expect(await at('name;Latitude;Longitude\na;50;4,125', { toMetres })).toEqual([8.25, 150]);
  const road = feature({
    type: 'LineString',
    coordinates: [
      [1, 2, 9],
      [3, 4, 9],
    ],
  });
  expect(await at(JSON.stringify(road), { toMetres })).toEqual({
    lines: [
      [
        [2, 6],
        [6, 12],
      ],
    ],
  });
  await expect(at('id,lon,lat\na,37,-122', { toMetres })).rejects.toThrow(
    /line 2 .* not a longitude/,
  );
});

test('lines cover the cells that they clip, and polygons leave out holes', () => {
  const terrain = {
    height: 5,
    width: 5,
    dx: 1,
    dy: 1,
    x0: 0.5,
    y0: 0.5,
    bed: new Float32Array(25),
  };
  const cells = (position) => coveredCells(terrain, position).cells.sort((a, b) => a - b);
  const square = (a, b) => [
    [a, a],
    [b, a],
    [b, b],
    [a, b],
  ];
  expect(
    cells({
      lines: [
        [
          [0.5, 0.51],
          [1.5, 1.51],
        ],
      ],
    }),
  ).toEqual([0, 5, 6]);
  expect(cells({ polygons: [[square(1.1, 1.2)]] })).toEqual([6]);
  expect(cells({ polygons: [[square(-9, 9), square(1.5, 3.5)]] })).toEqual(
    [...terrain.bed.keys()].filter((cell) => cell !== 12),
  );
});

test('damaged files give assets or a FormatError', async () => {
  const rng = new Rng(1);
  const pick = (list) => list[Math.floor(rng.next() * list.length)];
  const errors = [];
  for (let i = 0; i < 1500; i++) {
    const bytes = Buffer.from(pick([CLEAN, GERMAN, GEOJSON]));
    for (let n = 0; n <= i % 3; n++)
      bytes[pick([...bytes.keys()])] = pick(Buffer.from('",;.\n\0\xff-e9[]{ ', 'latin1'));
    try {
      await parseAssets(bytes);
    } catch (error) {
      errors.push(error);
    }
  }
  expect(errors.length).toBeGreaterThan(500);
  expect(errors.filter((error) => !(error instanceof FormatError))).toEqual([]);
});
