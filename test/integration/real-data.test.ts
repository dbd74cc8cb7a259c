import { readFileSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { withPage } from '../support/browser.js';
import { scratchFolder, shared } from '../support/files.js';
import { cli, peer } from '../support/processes.js';

const scratch = scratchFolder();

describe('the ERA5 run', () => {
  const [data, dir] = [shared('data/regional/era5_t2m_uk_2019-03.nc'), scratch('era5')];
  let scores;

  // Steps, not minutes, so that the result does not depend on the machine. The rest saves time.
  const SETTINGS = 'steps=400 modelChannels=16 members=3 samplingSteps=4'.split(' ');

  beforeAll(() => {
    const source = ['--data', data, '--variables', 't2m', '--test-from', '2019-03-25'];
    cli('downscale', 'run', ...source, '--dir', dir, ...SETTINGS);
    scores = JSON.parse(readFileSync(`${dir}/scores.json`, 'utf8')).variables.t2m;
  }, 600_000);

  test('is skilful', () => {
    expect(scores.bicubic.rmse).toBeCloseTo(0.67, 2);
    expect(scores.crps).toBeLessThan(0.15);
    expect(scores.rmse).toBeLessThan(0.32);
  });

  test('opens in xarray, where NumPy gets the same scores', () => {
    expect(peer('check_predictions.py', `${dir}/predictions.nc`, 't2m', data)).toMatchObject({
      dimensions: ['ensemble', 'time', 'y', 'x'],
      latitude: ['y', 'x'],
      units: 'K',
      firstTime: '2019-03-25T00:00:00',
      truthIsOriginal: true,
      rmse: expect.closeTo(scores.rmse, 5),
      crps: expect.closeTo(scores.crps, 5),
      spreadSkill: expect.closeTo(scores.spreadSkill, 5),
      bicubicMae: expect.closeTo(scores.bicubic.mae, 4),
    });
  });

  test('has a report that Chromium draws on its own, and that fits a phone', () =>
    withPage(async (page, errors) => {
      const requests = [];
      page.on('request', (request) => requests.push(request.url()));
      const url = pathToFileURL(`${dir}/report.html`).href;
      await page.setViewportSize({ width: 375, height: 700 });
      await page.goto(url);
      const widths = await page
        .locator('img')
        .evaluateAll((images) => images.map((image) => image.naturalWidth));
      expect(widths).toEqual(new Array(9).fill(48));
      expect(await page.locator('figure svg').count()).toBe(3);
      expect(await page.locator('html').evaluate((root) => root.scrollWidth)).toBe(375);
      expect([requests, errors]).toEqual([[url], []]);
    }));
});
