import fc from 'fast-check';
import { planeOf } from '../../src/data/grid.js';
import { covers, locate, surroundings } from '../../src/data/locate.js';
import { sameUnits } from '../../src/data/units.js';
import { expectClose } from '../support/tensors.js';

function gridOf(height, width, place) {
  const size = { height, width };
  return {
    ...size,
    lat: planeOf(size, (y, x) => place(y, x)[0]),
    lon: planeOf(size, (y, x) => place(y, x)[1]),
    geographic: true,
  };
}

test('it finds points on a grid that is turned by any angle, and bent', () =>
  fc.assert(
    fc.property(
      fc.double({ min: 0, max: 7, noNaN: true }),
      fc.constantFrom(0, 178, 355),
      (angle, east) => {
        const place = (y, x) => {
          const bent = y + 0.002 * x * x;
          return [
            40 + bent * Math.cos(angle) + x * Math.sin(angle),
            (east + x * Math.cos(angle) - bent * Math.sin(angle)) % 360,
          ];
        };
        const at = (y, x) => [1.3 + y / 3, 0.4 + x / 2];
        const { rows, columns } = locate(
          gridOf(8, 11, place),
          gridOf(9, 14, (y, x) => place(...at(y, x))),
        );
        const expected = gridOf(9, 14, at);
        expectClose(rows, expected.lat, 1e-3);
        expectClose(columns, expected.lon, 1e-3);
      },
    ),
  ));

test('a region across the seam of a global grid comes out in one piece', () => {
  const globe = gridOf(19, 36, (y, x) => [90 - 10 * y, 10 * x]);
  const positions = locate(
    globe,
    gridOf(2, 3, (y, x) => [45 + y, -12 + 9 * x]),
  );
  expect(covers(globe, positions, 1)).toBe(true);
  const { grid } = surroundings(globe, positions, 1);
  expect([...grid.lon.subarray(0, grid.width)]).toEqual([330, 340, 350, 0, 10, 20]);
});

test('a region elsewhere is not covered', () => {
  const source = gridOf(4, 4, (y, x) => [y, x]);
  expect(
    covers(
      source,
      locate(
        source,
        gridOf(2, 2, (y, x) => [y, x + 3.5]),
      ),
      1,
    ),
  ).toBe(false);
});

test('spellings of units', () => {
  expect(
    [
      ['W/m2', 'W m**-2'],
      ['mm/h', 'mm h-1'],
      ['kelvin', 'K'],
    ].every(([a, b]) => sameUnits(a, b)),
  ).toBe(true);
  expect(
    [
      ['Pa', 'hPa'],
      ['m s-1', 'm'],
      ['K', 'degC'],
    ].some(([a, b]) => sameUnits(a, b)),
  ).toBe(false);
});
