import { scaleLinear } from 'd3-scale';
import { interpolateRdBu, interpolateViridis } from 'd3-scale-chromatic';
import { flipped, type Grid, wrapDegrees } from '../data/grid.js';
import { writePng } from '../formats/png.js';
import { tickLabel } from './chart.js';
import { html, type Markup } from './markup.js';

/** The last entry of the palette, after these, is for missing cells. */
const LEVELS = 255;
const MISSING = [200, 204, 210];
/** The share of the values that may fall off each end of the colour bar. */
const CLIPPED = 0.002;

/** A plane and its caption. */
export type Panel = readonly [caption: string, plane: Float32Array];

function channelsOf(colour: string): number[] {
  const hex = colour.startsWith('#');
  return (colour.match(hex ? /\w\w/g : /\d+/g) ?? []).map((part) => parseInt(part, hex ? 16 : 10));
}

function paletteOf(diverging: boolean): Uint8Array {
  const colourAt = (t: number) => (diverging ? interpolateRdBu(1 - t) : interpolateViridis(t));
  const colours = Array.from({ length: LEVELS }, (_, i) => channelsOf(colourAt(i / (LEVELS - 1))));
  return Uint8Array.from([...colours.flat(), ...MISSING]);
}

function rangeOf(panels: readonly Panel[], diverging: boolean): number[] {
  const ends = panels.flatMap(([, plane]) => {
    const sorted = plane.filter(Number.isFinite).sort();
    const skipped = Math.floor(CLIPPED * sorted.length);
    return sorted.length > 0 ? [sorted[skipped], sorted[sorted.length - 1 - skipped]] : [];
  });
  const [low, high] = [Math.min(...ends), Math.max(...ends)];
  if (!(low < high)) return [(ends[0] ?? 0) - 1, (ends[0] ?? 0) + 1];
  return diverging ? [Math.min(low, -high), Math.max(high, -low)] : [low, high];
}

function dataUrl(pixels: Uint8Array, width: number, palette: Uint8Array): string {
  const text = Array.from(writePng(pixels, width, palette), (byte) => String.fromCharCode(byte));
  return `data:image/png;base64,${btoa(text.join(''))}`;
}

function colourBar(range: number[], label: string, palette: Uint8Array): Markup {
  const scale = scaleLinear(range, [20, 400]);
  const strip = dataUrl(
    Uint8Array.from({ length: LEVELS }, (_, i) => i),
    LEVELS,
    palette,
  );
  const ticks = scale
    .ticks(6)
    .map(
      (tick) =>
        html`<path d="M${scale(tick)},12v4" stroke="#4a5565" /><text x="${scale(tick)}" y="28" text-anchor="middle">${tickLabel(tick)}</text>`,
    );
  return html`<svg class="bar" viewBox="0 0 420 48" role="img" aria-label="Colour bar: ${label}">
<image href="${strip}" x="20" width="380" height="12" preserveAspectRatio="none" />${ticks}
<text x="210" y="44" text-anchor="middle">${label}</text></svg>`;
}

/** Maps with north up, on one colour bar. A `diverging` bar is centred on zero. */
export function maps(
  grid: Grid,
  panels: readonly Panel[],
  label: string,
  diverging = false,
): Markup {
  const { lat, lon, width } = grid;
  const flip = {
    rows: lat[lat.length - width] > lat[0],
    columns: wrapDegrees(lon[1] - lon[0]) < 0,
  };
  const [range, palette] = [rangeOf(panels, diverging), paletteOf(diverging)];
  const level = scaleLinear(range, [0, LEVELS - 1])
    .clamp(true)
    .unknown(LEVELS);
  const figures = panels.map(([caption, plane]) => {
    const pixels = Uint8Array.from(flipped(plane, grid, flip), (value) => Math.round(level(value)));
    const source = dataUrl(pixels, width, palette);
    return html`<figure><figcaption>${caption}</figcaption><img alt="${caption}" src="${source}" /></figure>`;
  });
  return html`<div class="maps">${figures}</div>${colourBar(range, label, palette)}`;
}
