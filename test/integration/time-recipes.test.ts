import { readFileSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { withPage } from '../support/browser.js';
import { scratchFolder, shared } from '../support/files.js';
import { cli, peer } from '../support/processes.js';

const scratch = scratchFolder();

/** Steps, not minutes, so that the result does not depend on the machine. */
function scoresOf(recipe, data, name, steps, ...flags) {
  cli(recipe, 'run', '--data', data, '--steps', String(steps), '--dir', scratch(name), ...flags);
  return JSON.parse(readFileSync(scratch(name, 'scores.json'), 'utf8')).variables;
}

const expectReportFitsPhone = (name) =>
  withPage(async (page, errors) => {
    await page.setViewportSize({ width: 375, height: 700 });
    await page.goto(pathToFileURL(scratch(name, 'report.html')).href);
    expect(await page.locator('figure svg').count()).toBeGreaterThan(2);
    expect(await page.locator('html').evaluate((root) => root.scrollWidth)).toBe(375);
    expect(errors).toEqual([]);
  });

test('interpolate beats the straight line on ERA5, by the measure of NumPy too', async () => {
  const data = shared('data/regional/era5_t2m_uk_2019-03.nc');
  const { t2m } = scoresOf('interpolate', data, 'hourly', 300, '--test-from', '2019-03-25');
  expect(t2m.linear.rmse).toBeCloseTo(0.564, 2);
  expect(t2m.rmse).toBeLessThan(0.48);
  expect(
    peer('check_sequence.py', scratch('hourly', 'predictions.nc'), 't2m', data, 'offset'),
  ).toEqual({
    0: 0,
    ...Object.fromEntries(t2m.offsets.map(({ hours, rmse }) => [hours, expect.closeTo(rmse, 4)])),
  });
  await expectReportFitsPhone('hourly');
}, 300_000);

describe('forecast on the global file', () => {
  const data = shared('data/global/t_in_Celsius_2.nc');
  const leads = {};

  test.each(['afno', 'graphcast', 'dlwp', 'healpix'])(
    '%s beats persistence at 6 hours',
    (model) => {
      leads[model] = scoresOf('forecast', data, model, 60, '--model', model).tC.leads;
      expect(leads[model][0].persistence.rmse).toBeCloseTo(2.39, 1);
      expect(leads[model][0].rmse).toBeLessThan(2);
    },
  );

  test('NumPy gets the same scores', () =>
    expect(
      peer('check_sequence.py', scratch('afno', 'predictions.nc'), 'tC', data, 'lead_time'),
    ).toEqual(
      Object.fromEntries(leads['afno'].map(({ lead, rmse }) => [lead, expect.closeTo(rmse, 4)])),
    ));

  test('its report fits a phone', () => expectReportFitsPhone('afno'));
});
