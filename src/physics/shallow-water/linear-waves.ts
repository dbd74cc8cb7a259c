// Small waves on still water, on a staggered grid. It is far cheaper than the solver, and
// knows nothing of steepening, breaking or flooding.
import { type Forcing, GRAVITY, type Terrain } from './scenario.js';
import type { Swell } from './swell.js';
import { edgeOf } from './terrain.js';

const COURANT = 0.9;

/** The rise of the surface and the two discharges, each `[height × width]`. */
export type Ripple = [rise: Float32Array, dischargeX: Float32Array, dischargeY: Float32Array];

/** The faces across one axis: their discharge, its response to a slope, and what friction leaves of it. */
type Faces = Record<'flow' | 'push' | 'kept', Float64Array>;

function accelerate({ flow, push, kept }: Faces, rise: Float64Array, step: number): void {
  for (let i = step; i < rise.length; i++)
    flow[i] = (flow[i] - push[i] * (rise[i] - rise[i - step])) * kept[i];
}

function fill(rise: Float64Array, flow: Float64Array, step: number, rate: number): void {
  for (let i = 0; i < rise.length; i++) rise[i] -= rate * (flow[i + step] - flow[i]);
}

/** The waves on water of depth `still` at some times, which lie `interval` apart. */
export function linearWaves(
  terrain: Terrain,
  { open, waveAmplitude }: Forcing,
  still: Float32Array,
  { heightAt, settled }: Swell,
  { frames, interval, manning }: Record<'frames' | 'interval' | 'manning', number>,
): Ripple[] {
  const { width, dx, dy } = terrain;
  const cells = still.length;
  const fastest = Math.sqrt(
    GRAVITY *
      Math.max(
        1,
        still.reduce((a, b) => Math.max(a, b)),
      ),
  );
  const substeps = Math.ceil((interval * fastest * Math.hypot(1 / dx, 1 / dy)) / COURANT);
  const dt = interval / substeps;

  // Each cell has the face before it along x, and along y. One more row of faces stays closed.
  const [x, y] = [1, width].map((step, axis) => {
    const depth = Float64Array.from({ length: cells + width }, (_, i) =>
      (axis === 0 ? i % width > 0 : i >= width) && i < cells
        ? Math.min(still[i], still[i - step])
        : 0,
    );
    // Friction at the speed that such waves usually have.
    const rate = (h: number) =>
      (GRAVITY * manning ** 2 * waveAmplitude * Math.sqrt(GRAVITY / h)) / h ** (4 / 3);
    return {
      flow: new Float64Array(depth.length),
      push: depth.map((h) => (dt * GRAVITY * h) / (axis === 0 ? dx : dy)),
      kept: depth.map((h) => (h > 0 ? 1 / (1 + dt * rate(h)) : 0)),
    };
  });
  // In double precision, since the edge of a wave would otherwise be subnormal, which is slow.
  const rise = new Float64Array(cells);
  const inlets = open.map((side) => {
    const edge = edgeOf(terrain, side);
    return {
      ...edge,
      inflow: new Float64Array(edge.cells.length),
      across: edge.normal === 'dischargeX' ? dx : dy,
    };
  });

  function step(time: number): void {
    accelerate(x, rise, 1);
    accelerate(y, rise, width);
    fill(rise, x.flow, 1, dt / dx);
    fill(rise, y.flow, width, dt / dy);
    for (const { cells: edge, length, inflow, across } of inlets) {
      edge.forEach((cell, k) => {
        // Flather's condition, implicitly: the swell comes in, and other waves pass out.
        const courant = (dt * Math.sqrt(GRAVITY * still[cell])) / across;
        const gain = (courant * (2 * heightAt(time, k * length) - rise[cell])) / (1 + courant);
        rise[cell] += gain;
        inflow[k] = (gain * across) / dt;
      });
    }
  }

  function snapshot(): Ripple {
    const dischargeX = still.map((_, i) => (x.flow[i] + x.flow[i + 1]) / 2);
    const dischargeY = still.map((_, i) => (y.flow[i] + y.flow[i + width]) / 2);
    for (const { cells: edge, normal, inward, inflow } of inlets) {
      edge.forEach(
        (cell, k) => ({ dischargeX, dischargeY }[normal][cell] += (inward * inflow[k]) / 2),
      );
    }
    return [new Float32Array(rise), dischargeX, dischargeY];
  }

  let steps = -Math.ceil(settled / dt);
  return Array.from({ length: frames }, (_, frame) => {
    while (steps < frame * substeps) step(settled + ++steps * dt);
    return snapshot();
  });
}
