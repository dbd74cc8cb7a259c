// The finite-volume scheme along one line of cells: limited linear reconstruction, the hydrostatic
// reconstruction of Audusse et al. 2004, and the HLL flux. It keeps a lake at rest and depths positive.
import { GRAVITY } from './scenario.js';

/** Thinner water than this, in metres, does not move. */
export const FILM = 1e-6;
/** Cells beyond each end of a line. */
export const GHOSTS = 2;

/**
 * Half the monotonised central slope of each cell. It is 0 at the shore, where the level follows the
 * ground. Signs are taken by arithmetic, since branches on them would be mispredicted.
 */
function halfSlopes(values: Float64Array, inWater: Float64Array, slopes: Float64Array): void {
  for (let i = 1; i < values.length - 1; i++) {
    const before = values[i] - values[i - 1];
    const after = values[i + 1] - values[i];
    const least = (Math.abs(before + after) - Math.abs(before - after)) / 2;
    const limit = (least + Math.abs(least)) / 2;
    const central = (before + after) / 4;
    slopes[i] = (inWater[i] * (Math.abs(central + limit) - Math.abs(central - limit))) / 2;
  }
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
  private readonly inWater: Float64Array;
  /** Of the first four arrays. */
  private readonly slopes: Float64Array[];

  constructor(readonly cells: number) {
    const make = () => new Float64Array(cells + 2 * GHOSTS);
    [this.depth, this.level, this.along, this.across] = [make(), make(), make(), make()];
    [this.mass, this.momentumAlong, this.momentumAcross] = [make(), make(), make()];
    this.inWater = make();
    this.slopes = [make(), make(), make(), make()];
  }

  evaluate(): void {
    const { depth, level, along, across, mass, momentumAlong, momentumAcross, inWater, slopes } =
      this;
    const [dh, dLevel, du, dv] = slopes;
    const g = GRAVITY;
    for (let i = 1; i < depth.length - 1; i++) {
      inWater[i] = depth[i - 1] > FILM && depth[i] > FILM && depth[i + 1] > FILM ? 1 : 0;
    }
    [depth, level, along, across].forEach((values, k) => halfSlopes(values, inWater, slopes[k]));

    for (let i = GHOSTS, end = this.cells + GHOSTS; i <= end; i++) {
      mass[i] = momentumAcross[i] = 0;
      momentumAlong[i] = -2 * g * depth[i] * dLevel[i];
      // The face before cell i. Water passes only above the higher of the two beds.
      let left = depth[i - 1] + dh[i - 1];
      let right = depth[i] - dh[i];
      const step = level[i] - dLevel[i] - right - (level[i - 1] + dLevel[i - 1] - left);
      if (step > 0) left = left > step ? left - step : 0;
      else right = right > -step ? right + step : 0;
      if (!(left + right > 0)) continue;

      const uLeft = along[i - 1] + du[i - 1];
      const uRight = along[i] - du[i];
      const cLeft = Math.sqrt(g * left);
      const cRight = Math.sqrt(g * right);
      let slow = uLeft - cLeft < uRight - cRight ? uLeft - cLeft : uRight - cRight;
      let fast = uLeft + cLeft > uRight + cRight ? uLeft + cLeft : uRight + cRight;
      if (slow > 0) slow = 0;
      if (fast < 0) fast = 0;
      const share = 1 / (fast - slow);
      const qLeft = left * uLeft;
      const qRight = right * uRight;
      const pLeft = 0.5 * g * left * left;
      const pRight = 0.5 * g * right * right;
      const flow = (fast * qLeft - slow * qRight + fast * slow * (right - left)) * share;
      const thrust =
        (fast * (qLeft * uLeft + pLeft) -
          slow * (qRight * uRight + pRight) +
          fast * slow * (qRight - qLeft)) *
        share;
      const carried = flow * (flow > 0 ? across[i - 1] + dv[i - 1] : across[i] - dv[i]);
      mass[i - 1] -= flow;
      mass[i] += flow;
      // Each side's own pressure is in its term for the slope of the level.
      momentumAlong[i - 1] -= thrust - pLeft;
      momentumAlong[i] += thrust - pRight;
      momentumAcross[i - 1] -= carried;
      momentumAcross[i] += carried;
    }
  }

  /** Makes one end a wall. `outward` is -1 for the start, and 1 for the end. */
  wall(outward: number): void {
    const edge = this.edge(outward);
    for (let k = 1; k <= GHOSTS; k++) {
      const [ghost, mirror] = [
        edge + outward * k,
        edge - outward * Math.min(k - 1, this.cells - 1),
      ];
      this.set(
        ghost,
        this.depth[mirror],
        this.level[mirror],
        -this.along[mirror],
        this.across[mirror],
      );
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
