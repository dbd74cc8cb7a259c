// Draws the README's picture from a downscaling run, with Chromium.
// Usage: npm start && node scripts/draw-picture.js runs/demo docs/downscaling.png
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { openDataset } from '@org/physics-nemo-ts/node';
import { interpolateRdBu } from 'd3-scale-chromatic';
import { chromium } from 'playwright-core';
import { parse } from 'yaml';
import { chromiumPath } from '../test/peers/locations.js';

const [PANEL, GAP, CAPTION] = [192, 8, 28];

const [dir, path] = process.argv.slice(2);
if (!path) throw new Error("Give the run's folder, and the path of the PNG to write.");
const { factor, input } = parse(readFileSync(join(dir, 'config.yaml'), 'utf8'));
if (input) throw new Error('Give a run without --input: its coarse field is drawn from the truth.');

const data = await openDataset(join(dir, 'predictions.nc'));
const field = [...data.variables.values()].find(({ name }) => name.startsWith('truth/'));
const ensemble = data.variables.get(field.name.replace('truth', 'prediction'));
const [, height, width] = field.shape;
// The first time and the first members, so that skill has no say in the choice.
const truth = await field.read([0]);
const members = [await ensemble.read([0, 0]), await ensemble.read([1, 0])];
data.close();

const blockOf = (cell) =>
  Math.floor(cell / width / factor) * width + Math.floor((cell % width) / factor);
const means = new Float64Array(truth.length);
truth.forEach((value, cell) => (means[blockOf(cell)] += value / factor ** 2));

const panels = [
  [`Coarse input, ${height / factor}×${width / factor}`, truth.map((_, i) => means[blockOf(i)])],
  ...members.map((plane, i) => [`Member ${i + 1}`, plane]),
  [`Truth, ${height}×${width}`, truth],
];
const limit = truth.map(Math.abs).sort()[Math.floor(0.998 * truth.length)];
const cell = (value, i) =>
  `<rect x="${i % width}" y="${Math.floor(i / width)}" width="1" height="1" fill="${interpolateRdBu(0.5 - value / limit / 2)}"/>`;
const panelHeight = Math.round((PANEL * height) / width);
const figures = panels.map(([caption, plane], i) => {
  const x = GAP + i * (PANEL + GAP);
  return `<text x="${x + PANEL / 2}" y="${CAPTION - 9}" text-anchor="middle">${caption}</text>
    <svg x="${x}" y="${CAPTION}" width="${PANEL}" height="${panelHeight}" viewBox="0 0 ${width} ${height}"
      shape-rendering="crispEdges">${Array.from(plane, cell).join('')}</svg>`;
});

const browser = await chromium.launch({
  executablePath: chromiumPath(),
  args: ['--disable-background-networking', '--disable-component-update'],
});
try {
  const page = await browser.newPage({ deviceScaleFactor: 2 });
  await page.setContent(`<svg id="picture" font-family="sans-serif" font-size="14" fill="#222"
    width="${GAP + panels.length * (PANEL + GAP)}" height="${CAPTION + panelHeight + GAP}">${figures.join('')}</svg>`);
  await page.locator('#picture').screenshot({ path });
} finally {
  await browser.close();
}
