// The finite-volume scheme along one line of cells: limited linear reconstruction, the hydrostatic
// reconstruction of Audusse et al. 2004, and the HLL flux. It keeps a lake at rest and depths positive.
import { GRAVITY } from './scenario.js';

/** Thinner water than this, in metres, does not move. */
export const FILM = 1e-6;
/** Cells beyond each end of a line. */
export const GHOSTS = 2;

/** The monotonised central slope, halved. */
function halfSlope(values: Float64Array, i: number): number {
  const before = values[i] - values[i - 1];
  const after = values[i + 1] - values[i];
  if (before * after <= 0) return 0;
  const size = Math.min(Math.abs(before), Math.abs(after), Math.abs(before + after) / 4);
  return before > 0 ? size : -size;
}

/** A line of cells with its ghosts. Fill the first four arrays, and `evaluate` fills the rates. */
export class Line {
  readonly depth: Float64Array;
  readonly level: Float64Array;
  /** The velocity along the line, and across it. */
  readonly along: Float64Array;
  readonly across: Float64Array;
  /** What each cell gains in a second, times its length: of depth, and of each discharge. */
  readonly mass: Float64Array;
  readonly momentumAlong: Float64Array;
  readonly momentumAcross: Float64Array;

  constructor(readonly cells: number) {
    const make = () => new Float64Array(cells + 2 * GHOSTS);
    [this.depth, this.level, this.along, this.across] = [make(), make(), make(), make()];
    [this.mass, this.momentumAlong, this.momentumAcross] = [make(), make(), make()];
  }

  evaluate(): void {
    const { depth, level, along, across, mass, momentumAlong, momentumAcross } = this;
    // The state at the far edge of the cell before.
    let [hBefore, levelBefore, uBefore, vBefore] = [0, 0, 0, 0];
    for (let i = GHOSTS - 1; i <= this.cells + GHOSTS; i++) {
      // At the shore the level follows the ground, which is no slope of the water.
      const inWater = depth[i - 1] > FILM && depth[i] > FILM && depth[i + 1] > FILM;
      const dh = inWater ? halfSlope(depth, i) : 0;
      const dLevel = inWater ? halfSlope(level, i) : 0;
      const du = inWater ? halfSlope(along, i) : 0;
      const dv = inWater ? halfSlope(across, i) : 0;
      mass[i] = momentumAcross[i] = 0;
      momentumAlong[i] = -2 * GRAVITY * depth[i] * dLevel;

      const levelHere = level[i] - dLevel;
      const sill = Math.max(levelBefore - hBefore, levelHere - (depth[i] - dh));
      const left = Math.max(0, Math.min(hBefore, levelBefore - sill));
      const right = Math.max(0, Math.min(depth[i] - dh, levelHere - sill));
      if (i >= GHOSTS && left + right > 0) {
        const u = along[i] - du;
        const cLeft = Math.sqrt(GRAVITY * left);
        const cRight = Math.sqrt(GRAVITY * right);
        const slow = Math.min(0, uBefore - cLeft, u - cRight);
        const fast = Math.max(0, uBefore + cLeft, u + cRight);
        const share = 1 / (fast - slow);
        const qLeft = left * uBefore;
        const qRight = right * u;
        const pLeft = 0.5 * GRAVITY * left * left;
        const pRight = 0.5 * GRAVITY * right * right;
        const flow = (fast * qLeft - slow * qRight + fast * slow * (right - left)) * share;
        const thrust =
          (fast * (qLeft * uBefore + pLeft) - slow * (qRight * u + pRight) + fast * slow * (qRight - qLeft)) * share;
        const carried = flow * (flow > 0 ? vBefore : across[i] - dv);
        mass[i - 1] -= flow;
        mass[i] += flow;
        // Each side's own pressure is in its term for the slope of the level.
        momentumAlong[i - 1] -= thrust - pLeft;
        momentumAlong[i] += thrust - pRight;
        momentumAcross[i - 1] -= carried;
        momentumAcross[i] += carried;
      }
      hBefore = depth[i] + dh;
      levelBefore = level[i] + dLevel;
      uBefore = along[i] + du;
      vBefore = across[i] + dv;
    }
  }

  /** Makes one end a wall. `outward` is -1 for the start, and 1 for the end. */
  wall(outward: number): void {
    const edge = this.edge(outward);
    for (let k = 1; k <= GHOSTS; k++) {
      const [ghost, mirror] = [edge + outward * k, edge - outward * Math.min(k - 1, this.cells - 1)];
      this.set(ghost, this.depth[mirror], this.level[mirror], -this.along[mirror], this.across[mirror]);
    }
  }

  /** Opens one end to a sea at `level`, from which a wave of height `wave` comes in. Others pass out. */
  sea(outward: number, level: number, wave: number): void {
    const edge = this.edge(outward);
    const bed = this.level[edge] - this.depth[edge];
    if (level <= bed) return this.wall(outward);
    const speed = (depth: number) => Math.sqrt(GRAVITY * Math.max(0, depth));
    // Riemann's invariants, inwards: one comes from the sea, and one from within.
    const incoming = 4 * speed(level + wave - bed) - 2 * speed(level - bed);
    const outgoing = -outward * this.along[edge] - 2 * speed(this.depth[edge]);
    const depth = Math.max(0, (incoming - outgoing) / 4) ** 2 / GRAVITY;
    const velocity = (-outward * (incoming + outgoing)) / 2;
    for (let k = 1; k <= GHOSTS; k++) this.set(edge + outward * k, depth, bed + depth, velocity, 0);
  }

  private edge(outward: number): number {
    return outward < 0 ? GHOSTS : this.cells + GHOSTS - 1;
  }

  private set(i: number, depth: number, level: number, along: number, across: number): void {
    this.depth[i] = depth;
    this.level[i] = level;
    this.along[i] = along;
    this.across[i] = across;
  }
}
