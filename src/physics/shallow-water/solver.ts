import { ArgumentError, DataError } from '../../core/errors.js';
import {
  checkValue,
  finite,
  nonNegative,
  object,
  optional,
  resolveOptions,
} from '../../core/options.js';
import { FILM, GHOSTS, Line } from './line-fluxes.js';
import { GRAVITY, type Side, type Terrain, type WaterState } from './scenario.js';
import { checkPlane, checkSides, checkTerrain } from './terrain.js';

/** The scheme keeps depths positive up to 0.5. */
const COURANT = 0.45;

/** The sea beyond the open sides of a terrain. */
export interface Sea {
  open: readonly Side[];
  /** Its level at a time: the tide and the surge. */
  level(time: number): number;
  /** The height of the waves that come in, at a time and a distance along the side. Default: none. */
  wave?(time: number, distance: number): number;
}

/** Options of {@link ShallowWaterSolver}. */
export interface ShallowWaterSolverOptions {
  terrain: Terrain;
  /** Planes `[height × width]`. The discharges default to 0. */
  initial: {
    depth: ArrayLike<number>;
    dischargeX?: ArrayLike<number>;
    dischargeY?: ArrayLike<number>;
  };
  /** Manning's roughness, in s/m^⅓. Default: 0.025. */
  manning?: number;
  /** Without it, the terrain is a closed basin. */
  sea?: Sea;
}

/**
 * Solves the shallow-water equations by finite volumes, to second order and in double precision. It is
 * well balanced, wets and dries, and conserves mass to rounding.
 *
 * @example
 * const solver = new ShallowWaterSolver({ terrain, initial: { depth } });
 * solver.advanceTo(60);
 */
export class ShallowWaterSolver {
  /** In seconds. */
  time = 0;
  /** The state `[height × width]`, which each step changes. */
  readonly depth: Float64Array;
  readonly dischargeX: Float64Array;
  readonly dischargeY: Float64Array;
  private readonly options;
  /** The three planes in one array, its copy from the start of a step, and its rate of change. */
  private readonly values: Float64Array;
  private readonly start: Float64Array;
  private readonly rates: Float64Array;
  private readonly lines: Line[];
  private readonly lowest: number;

  constructor(options: ShallowWaterSolverOptions) {
    const owner = 'ShallowWaterSolver';
    this.options = resolveOptions<ShallowWaterSolverOptions, 'sea'>(owner, options, {
      terrain: object(),
      initial: object(),
      manning: [nonNegative(), 0.025],
      sea: optional(object()),
    });
    const { terrain, initial, sea } = this.options;
    checkTerrain(owner, terrain);
    if (sea) checkSides(owner, sea.open);
    const cells = terrain.bed.length;
    [this.values, this.start, this.rates] = [0, 1, 2].map(() => new Float64Array(3 * cells));
    [this.depth, this.dischargeX, this.dischargeY] = (
      ['depth', 'dischargeX', 'dischargeY'] as const
    ).map((name, i) => {
      const given = initial[name];
      if (given || i === 0) this.values.set(checkPlane(owner, name, given, terrain), i * cells);
      return this.values.subarray(i * cells, (i + 1) * cells);
    });
    if (this.depth.some((depth) => depth < 0))
      throw new ArgumentError(`${owner}: a depth is negative.`);
    this.lowest = terrain.bed.reduce((a, b) => Math.min(a, b));
    this.lines = [new Line(terrain.width), new Line(terrain.height)];
  }

  /** A copy of the state, in float32. */
  state(): WaterState {
    const [depth, dischargeX, dischargeY] = [this.depth, this.dischargeX, this.dischargeY].map(
      (plane) => new Float32Array(plane),
    );
    return { depth, dischargeX, dischargeY };
  }

  /** Steps on until `time`, as fast as the CFL condition allows. */
  advanceTo(time: number): this {
    checkValue('advanceTo', 'time', time, finite());
    while (this.time < time) this.stepTowards(time);
    return this;
  }

  /** @internal One step, which ends no later than `time`. */
  stepTowards(time: number): void {
    const { values, start } = this;
    const dt = Math.min(this.longestStep(), time - this.time);
    start.set(values);
    this.eulerStep(this.time, dt);
    this.eulerStep(this.time + dt, dt);
    for (let i = 0; i < values.length; i++) values[i] = (values[i] + start[i]) / 2;
    this.brake(dt);
    this.time = dt === time - this.time ? time : this.time + dt;
  }

  private longestStep(): number {
    const { depth, dischargeX, dischargeY } = this;
    const {
      terrain: { dx, dy },
      sea,
    } = this.options;
    // The sea may be about to flood a dry terrain.
    const deepest = sea ? Math.max(0.1, sea.level(this.time) - this.lowest) : 0;
    let rate = Math.sqrt(GRAVITY * deepest) * (1 / dx + 1 / dy);
    for (let i = 0; i < depth.length; i++) {
      if (depth[i] <= FILM) continue;
      const c = Math.sqrt(GRAVITY * depth[i]);
      rate = Math.max(
        rate,
        (Math.abs(dischargeX[i]) / depth[i] + c) / dx +
          (Math.abs(dischargeY[i]) / depth[i] + c) / dy,
      );
    }
    if (Number.isFinite(rate)) return COURANT / rate;
    throw new DataError(
      `ShallowWaterSolver: the state is not finite at ${this.time} s. Check the sea's level and waves.`,
    );
  }

  private eulerStep(time: number, dt: number): void {
    const { values, rates, depth } = this;
    rates.fill(0);
    this.sweep(0, time);
    this.sweep(1, time);
    for (let i = 0; i < values.length; i++) values[i] += dt * rates[i];
    // Only rounding can take a depth below 0.
    for (let i = 0; i < depth.length; i++) if (depth[i] < 0) depth[i] = 0;
  }

  /** Adds the fluxes along x (0) or y (1) to the rates. */
  private sweep(axis: number, time: number): void {
    const {
      terrain: { height, width, dx, dy, bed },
      sea,
    } = this.options;
    const { values, rates } = this;
    const line = this.lines[axis];
    const [count, stride, next] = axis === 0 ? [height, 1, width] : [width, width, 1];
    const [perLength, gap] = axis === 0 ? [1 / dx, dy] : [1 / dy, dx];
    const [along, across] =
      axis === 0 ? [bed.length, 2 * bed.length] : [2 * bed.length, bed.length];
    const ends: Side[] = axis === 0 ? ['west', 'east'] : ['south', 'north'];
    for (let k = 0; k < count; k++) {
      for (let i = GHOSTS, cell = k * next; i < line.cells + GHOSTS; i++, cell += stride) {
        const depth = values[cell];
        const perDepth = depth > FILM ? 1 / depth : 0;
        line.depth[i] = depth;
        line.level[i] = depth + bed[cell];
        line.along[i] = values[along + cell] * perDepth;
        line.across[i] = values[across + cell] * perDepth;
      }
      for (const [end, side] of ends.entries()) {
        if (sea?.open.includes(side))
          line.sea(2 * end - 1, sea.level(time), sea.wave?.(time, k * gap) ?? 0);
        else line.wall(2 * end - 1);
      }
      line.evaluate();
      for (let i = GHOSTS, cell = k * next; i < line.cells + GHOSTS; i++, cell += stride) {
        rates[cell] += line.mass[i] * perLength;
        rates[along + cell] += line.momentumAlong[i] * perLength;
        rates[across + cell] += line.momentumAcross[i] * perLength;
      }
    }
  }

  /** Friction, implicitly, so that it never turns the flow round. */
  private brake(dt: number): void {
    const { depth, dischargeX, dischargeY } = this;
    const drag = dt * GRAVITY * this.options.manning ** 2;
    for (let i = 0; i < depth.length; i++) {
      const h = depth[i];
      const size = Math.sqrt(dischargeX[i] * dischargeX[i] + dischargeY[i] * dischargeY[i]);
      const kept = h > FILM ? 1 / (1 + (drag * size) / (h * h * Math.cbrt(h))) : 0;
      dischargeX[i] *= kept;
      dischargeY[i] *= kept;
    }
  }
}
