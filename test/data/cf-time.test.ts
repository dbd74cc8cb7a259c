import { decodeTimes, parseDate } from '../../src/data/cf-time.js';

test.each([
  [1044552, 'hours since 1900-01-01', 'proleptic_gregorian', '2019-03-01T00:00:00'],
  [1.5, 'Hour since 2001-12-31T23:00:00Z', undefined, '2002-01-01T00:30:00'],
  [0, 'seconds since 2000-01-01 06:00:00 +05:30', undefined, '2000-01-01T00:30:00'],
  [59, 'days since 2000-1-1', 'standard', '2000-02-29T00:00:00'],
  [59, 'days since 2000-1-1', 'noleap', '2000-03-01T00:00:00'],
  [59, 'days since 2000-1-1', '360_day', '2000-02-30T00:00:00'],
  [-1, 'days since 2000-1-1', '360_day', '1999-12-30T00:00:00'],
  // The first time of the NCEP reanalysis, counted from a Julian date.
  [17067072, 'hours since 1-1-1 00:00:0.0', undefined, '1948-01-01T00:00:00'],
])('%d %s (%s) is %s', (value, units, calendar, date) => {
  expect(decodeTimes([value], units, calendar)).toEqual([date]);
});

test('units that define no dates give none', () => {
  for (const units of ['months since 2000-01-01', 'Month', ''])
    expect(decodeTimes([1], units)).toBeUndefined();
});

test('typed dates', () => {
  expect(parseDate('2019-3-5')).toBe('2019-03-05T00:00:00');
  expect(parseDate('2019-03-25 06:30')).toBe('2019-03-25T06:30:00');
  expect(parseDate('2019-03-01T00:00+01:00')).toBe('2019-02-28T23:00:00');
  for (const text of ['25/03/2019', '2019-13-01', '25-03-2019', 'soon'])
    expect(parseDate(text)).toBeUndefined();
});
