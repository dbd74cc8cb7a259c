import { scaleLinear, scaleLog } from 'd3-scale';
import { line } from 'd3-shape';
import { html, type Markup } from './markup.js';

const [WIDTH, HEIGHT] = [480, 290];
const [LEFT, RIGHT, TOP, BOTTOM] = [60, WIDTH - 16, 32, HEIGHT - 44];

/** Okabe and Ito's colours, which readers with colour blindness can tell apart. */
export const COLOURS = { black: '#1c2430', blue: '#0072b2', orange: '#e69f00', green: '#009e73' };

type Point = readonly [x: number, y: number];

/** One set of points. */
export interface Series {
  label: string;
  colour: string;
  points: readonly Point[];
  /** Bars are one unit of x wide. Default: `line`. */
  style?: 'line' | 'dashed' | 'bars';
}

/** An axis of a chart. */
export interface Axis {
  label: string;
  log?: boolean;
}

/** A number as an axis shows it. */
export function tickLabel(value: number): string {
  const extreme = value !== 0 && (Math.abs(value) < 1e-3 || Math.abs(value) >= 1e6);
  return extreme
    ? Number(value.toPrecision(3)).toExponential()
    : String(Number(value.toPrecision(6)));
}

function scaleFor({ log }: Axis, values: number[], range: number[]) {
  const low = values.reduce((a, b) => Math.min(a, b), values[0] ?? 1);
  const high = values.reduce((a, b) => Math.max(a, b), low);
  const domain = low < high ? [low, high] : [low / 2, 2 * low || 1];
  const scale = log ? scaleLog(domain, range) : scaleLinear(domain, range);
  const label = scale.tickFormat(6);
  // A log scale offers a tick for every digit, and marks those worth a label.
  const ticks = scale.ticks(6).filter((tick) => label(tick) !== '');
  return { at: (value: number) => Number(scale(value).toFixed(1)), ticks };
}

type Scale = ReturnType<typeof scaleFor>;

function draw({ points, colour, style }: Series, x: Scale, y: Scale): Markup {
  if (style === 'bars') {
    const bars = points.map(([at, value]) => {
      const [left, right, top] = [x.at(at - 0.45), x.at(at + 0.45), y.at(value)];
      return html`<path d="M${left},${BOTTOM}V${top}H${right}V${BOTTOM}Z" />`;
    });
    return html`<g fill="${colour}">${bars}</g>`;
  }
  const path =
    line<Point>(
      ([at]) => x.at(at),
      ([, value]) => y.at(value),
    )(points) ?? '';
  const dashes = style === 'dashed' ? '5 5' : 'none';
  const width = points.length > 1 ? 1.8 : 6;
  return html`<path d="${path}" fill="none" stroke="${colour}" stroke-width="${width}" stroke-linecap="round" stroke-dasharray="${dashes}" />`;
}

/** A titled chart. Points that its axes cannot show are left out. */
export function chart(title: string, xAxis: Axis, yAxis: Axis, given: readonly Series[]): Markup {
  const fits = (value: number, { log }: Axis) => Number.isFinite(value) && (!log || value > 0);
  const series = given.map((one) => ({
    ...one,
    points: one.points.filter(([x, y]) => fits(x, xAxis) && fits(y, yAxis)),
  }));
  const extent = series.flatMap(({ points, style }) =>
    style === 'bars'
      ? points.flatMap(([x, y]): Point[] => [
          [x - 0.5, 0],
          [x + 0.5, y],
        ])
      : points,
  );
  const x = scaleFor(
    xAxis,
    extent.map(([value]) => value),
    [LEFT, RIGHT],
  );
  const y = scaleFor(
    yAxis,
    extent.map(([, value]) => value),
    [BOTTOM, TOP],
  );
  const hasBars = series.some(({ style }) => style === 'bars');

  const xTicks = x.ticks
    .filter((tick) => !hasBars || Number.isInteger(tick))
    .map(
      (tick) =>
        html`<path d="M${x.at(tick)},${BOTTOM}v4" stroke="#8893a2" /><text x="${x.at(tick)}" y="${BOTTOM + 17}" text-anchor="middle">${tickLabel(tick)}</text>`,
    );
  const yTicks = y.ticks.map(
    (tick) =>
      html`<path d="M${LEFT},${y.at(tick)}H${RIGHT}" stroke="#e7eaee" /><text x="${LEFT - 6}" y="${y.at(tick) + 4}" text-anchor="end">${tickLabel(tick)}</text>`,
  );
  const legend = series.map(({ label, colour }, i) => {
    const left =
      LEFT + series.slice(0, i).reduce((sum, other) => sum + 36 + 7 * other.label.length, 0);
    return html`<path d="M${left},14h14" stroke="${colour}" stroke-width="4" /><text x="${left + 19}" y="18">${label}</text>`;
  });
  return html`<figure><figcaption>${title}</figcaption>
<svg viewBox="0 0 ${WIDTH} ${HEIGHT}" role="img" aria-label="${title}">
${yTicks}${xTicks}${legend}${series.map((one) => draw(one, x, y))}
<path d="M${LEFT},${TOP}V${BOTTOM}H${RIGHT}" fill="none" stroke="#8893a2" />
<text x="${(LEFT + RIGHT) / 2}" y="${HEIGHT - 8}" text-anchor="middle">${xAxis.label}</text>
<text transform="translate(12 ${(TOP + BOTTOM) / 2}) rotate(-90)" text-anchor="middle">${yAxis.label}</text>
</svg></figure>`;
}
