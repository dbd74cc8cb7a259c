import * as tf from '@tensorflow/tfjs-core';
import { joinPlanes, planeOf, planesOf } from '../../data/grid.js';
import {
  type Forcing,
  GRAVITY,
  type Terrain,
  type WaterState,
} from '../../physics/shallow-water/scenario.js';
import type { Ripple } from '../../physics/shallow-water/linear-waves.js';
import { stillDepth } from '../../physics/shallow-water/terrain.js';

/** The planes that {@link StormCoding.condition} gives. */
export const CONDITION_CHANNELS = 10;
/** Shoaling and reflection let waves run up to about this many amplitudes. */
const RUN_UP = 5;
const LEAST_AMPLITUDE = 0.02;
/** Thinner water than this counts as dry ground, in metres. */
const FILM = 0.005;
/** Dry ground is coded as at least this many amplitudes above the water, so that a small error leaves it dry. */
const DRY = 0.1;
/** No flow is coded as faster than this many times its waves. */
const MOST_FROUDE = 2;

/** The depth that still water would have at the highest level that a storm's waves can reach. */
const reachOf = (terrain: Terrain, { tide, surge, waveAmplitude, open }: Forcing) =>
  stillDepth(terrain, tide + surge + RUN_UP * waveAmplitude + 0.2, open);

/** The seconds that a long wave takes from the shore to each cell. */
function timeFromShore({ width, dx, dy }: Terrain, depth: Float32Array): Float32Array {
  const times = depth.map((h) => (h > 0 ? 1e6 : 0));
  const relax = (i: number, from: number, length: number) => {
    if (from >= 0 && from < times.length)
      times[i] = Math.min(times[i], times[from] + length / Math.sqrt(GRAVITY * (depth[i] + 0.1)));
  };
  for (const way of [1, -1, 1, -1]) {
    for (let k = 0; k < times.length; k++) {
      const i = way > 0 ? k : times.length - 1 - k;
      if (Math.floor((i - way) / width) === Math.floor(i / width)) relax(i, i - way, dx);
      relax(i, i - way * width, dy);
    }
  }
  return times;
}

/**
 * Translates between water and the network, for one storm. The network has the departure from still
 * water in units of the waves, as `[3 × frames, height, width]`: each level, and then each discharge.
 * Under dry ground the level goes on from the water beside it, so a wave has no kink at the shore.
 */
export class StormCoding {
  readonly still: Float32Array;
  /** 1 where water can come, else 0. */
  readonly reach: Float32Array;
  /** The unit of depth. */
  readonly amplitude: number;
  /** Each cell's unit of discharge: that of a wave of that amplitude. */
  readonly flow: Float32Array;

  constructor(
    readonly terrain: Terrain,
    readonly forcing: Forcing,
  ) {
    const amplitude = (this.amplitude = Math.max(LEAST_AMPLITUDE, forcing.waveAmplitude));
    this.still = stillDepth(terrain, forcing.tide + forcing.surge, forcing.open);
    this.reach = reachOf(terrain, forcing).map((depth) => Number(depth > 0));
    this.flow = this.still.map((depth) => amplitude * Math.sqrt(GRAVITY * (depth + amplitude)));
  }

  /** What the network knows of the terrain and the forcing: `[CONDITION_CHANNELS, height, width]`. */
  condition(): Float32Array {
    const { terrain, still, reach, amplitude } = this;
    const { tide, surge, wavePeriod } = this.forcing;
    const phases = timeFromShore(terrain, still).map((time) => (2 * Math.PI * time) / wavePeriod);
    return joinPlanes([
      still.map((depth) => Math.sqrt(depth) / 2),
      terrain.bed.map((bed) => Math.tanh((bed - tide - surge) / (2 * amplitude))),
      reach,
      ...[Math.cos, Math.sin].map((wave) =>
        phases.map((phase, i) => (still[i] > 0 ? wave(phase) : 0)),
      ),
      planeOf(terrain, (y) => (2 * y) / terrain.height - 1),
      planeOf(terrain, (_, x) => (2 * x) / terrain.width - 1),
      ...[(tide + surge) / 2 - 1, 4 * amplitude - 1, 3 * Math.log(wavePeriod / 80)].map((value) =>
        still.map(() => value),
      ),
    ]);
  }

  encode(frames: readonly WaterState[]): Float32Array {
    const { terrain, amplitude } = this;
    const ground = terrain.bed.map((bed) => bed - this.forcing.tide - this.forcing.surge);
    return this.pack(
      frames.map(({ depth, dischargeX, dischargeY }) => {
        const rise = this.extended(depth.map((h, i) => (h > FILM ? h + ground[i] : NaN)));
        const below = rise.map((value, i) =>
          depth[i] > FILM ? value : Math.min(value, ground[i] - DRY * amplitude),
        );
        return [below, dischargeX, dischargeY];
      }),
    );
  }

  /** The same for small waves on the still water. */
  encodeRipples(ripples: readonly Ripple[]): Float32Array {
    const onWater = (rise: Float32Array) =>
      rise.map((value, i) => (this.still[i] > 0 ? value : NaN));
    return this.pack(
      ripples.map(([rise, ...discharges]) => [this.extended(onWater(rise)), ...discharges]),
    );
  }

  decode(values: Float32Array): WaterState[] {
    const { terrain, forcing, reach, amplitude, flow } = this;
    const planes = planesOf(values, terrain);
    const count = planes.length / 3;
    const depths = planes
      .slice(0, count)
      .map((plane) =>
        plane.map(
          (x, i) =>
            reach[i] * Math.max(0, forcing.tide + forcing.surge + amplitude * x - terrain.bed[i]),
        ),
      );
    // Water stands only where it has a way from the sea, in some frame.
    const hollows = terrain.bed.map((_, i) => (depths.some((depth) => depth[i] > 0) ? -1 : 1));
    const connected = stillDepth({ ...terrain, bed: hollows }, 0, forcing.open);
    return depths.map((all, t) => {
      const depth = all.map((h, i) => h * connected[i]);
      const [dischargeX, dischargeY] = [planes[count + t], planes[2 * count + t]].map((own) =>
        own.map((x, i) => {
          const most = MOST_FROUDE * depth[i] * Math.sqrt(GRAVITY * depth[i]);
          return Math.max(-most, Math.min(most, x * flow[i]));
        }),
      );
      return { depth, dischargeX, dischargeY };
    });
  }

  private pack(frames: readonly Float32Array[][]): Float32Array {
    const { reach, amplitude, flow } = this;
    const values = joinPlanes([0, 1, 2].flatMap((field) => frames.map((frame) => frame[field])));
    for (let at = 0; at < values.length; at += reach.length) {
      const isLevel = 3 * at < values.length;
      for (let i = 0; i < reach.length; i++)
        values[at + i] *= reach[i] / (isLevel ? amplitude : flow[i]);
    }
    return values;
  }

  /** Fills each NaN within reach from its nearest known cell. */
  private extended(rise: Float32Array): Float32Array {
    const { width } = this.terrain;
    const queue: number[] = [];
    const borders = (cell: number) =>
      Number.isNaN(rise[cell - 1] + rise[cell + 1] + rise[cell - width] + rise[cell + width]);
    for (let cell = 0; cell < rise.length; cell++)
      if (!Number.isNaN(rise[cell]) && borders(cell)) queue.push(cell);
    const spread = (from: number, to: number) => {
      if (this.reach[to] !== 1 || !Number.isNaN(rise[to])) return;
      rise[to] = rise[from];
      queue.push(to);
    };
    for (const cell of queue) {
      if (cell % width > 0) spread(cell, cell - 1);
      if ((cell + 1) % width > 0) spread(cell, cell + 1);
      spread(cell, cell - width);
      spread(cell, cell + width);
    }
    return rise.map((value) => value || 0);
  }
}

/** Some planes of each storm, as `[storms, planes, height, width]`. */
export function stacked(
  codings: readonly StormCoding[],
  planes: (coding: StormCoding, index: number) => Float32Array,
): tf.Tensor {
  const [values, { height, width }] = [joinPlanes(codings.map(planes)), codings[0].terrain];
  return tf.tensor(values, [
    codings.length,
    values.length / (codings.length * height * width),
    height,
    width,
  ]);
}
