// Scenarios in `predictions.nc`. Its time axis holds the frames of one storm after another.
import { FormatError } from '../../core/errors.js';
import { inTurn } from '../../core/progress.js';
import { planeOf } from '../../data/grid.js';
import type {
  CoastalScenario,
  Forcing,
  Terrain,
  WaterState,
} from '../../physics/shallow-water/scenario.js';
import { SIDES, stillDepth } from '../../physics/shallow-water/terrain.js';
import { type Predictions, writePredictions } from '../predictions-file.js';

const FIELDS = [
  { name: 'depth', units: 'm', longName: 'water depth' },
  { name: 'discharge_x', units: 'm2 s-1', longName: 'depth times velocity along x' },
  { name: 'discharge_y', units: 'm2 s-1', longName: 'depth times velocity along y' },
];
const INPUTS = [
  { name: 'depth', units: 'm', longName: 'depth of still water at the tide and surge' },
  { name: 'bed', units: 'm', longName: 'elevation' },
];
const FORCING = {
  tide: 'tide',
  surge: 'surge',
  wave_amplitude: 'waveAmplitude',
  wave_period: 'wavePeriod',
} as const;

const planesOf = ({ depth, dischargeX, dischargeY }: WaterState) => [depth, dischargeX, dischargeY];

/** Where a terrain's cells are, in metres. */
export const gridOf = (terrain: Terrain) => ({
  height: terrain.height,
  width: terrain.width,
  lat: planeOf(terrain, (y) => terrain.y0 + y * terrain.dy),
  lon: planeOf(terrain, (_, x) => terrain.x0 + x * terrain.dx),
  geographic: false,
});

/** Writes the solver's storms, each with the members that `draw` gives for it. */
export function writeScenarios(
  path: string,
  storms: readonly CoastalScenario[],
  members: number,
  draw: (storm: number) => Promise<CoastalScenario[]>,
): Promise<void> {
  const [
    {
      terrain,
      interval,
      frames: { length },
    },
  ] = storms;
  const along = (value: (forcing: Forcing, storm: number) => number, units?: string) => ({
    values: Float64Array.from({ length: storms.length * length }, (_, t) =>
      value(storms[Math.floor(t / length)].forcing, Math.floor(t / length)),
    ),
    units,
  });
  const series = {
    storm: along((_, storm) => storm),
    ...Object.fromEntries(
      Object.entries(FORCING).map(([name, key]) => [
        name,
        along((own) => own[key], key === 'wavePeriod' ? 's' : 'm'),
      ]),
    ),
    ...Object.fromEntries(
      SIDES.map((side) => [`open_${side}`, along(({ open }) => Number(open.includes(side)))]),
    ),
  };
  const time = { values: series.storm.values.map((_, t) => t * interval), units: 's' };
  const layout = {
    grid: gridOf(terrain),
    inputs: INPUTS,
    outputs: FIELDS,
    time,
    series,
    members,
    hasTruth: true,
  };
  let drawn: CoastalScenario[] = [];
  return writePredictions(path, layout, async (t) => {
    const [storm, frame] = [Math.floor(t / length), t % length];
    const { forcing, frames } = storms[storm];
    if (frame === 0) drawn = await draw(storm);
    return {
      input: [stillDepth(terrain, forcing.tide + forcing.surge, forcing.open), terrain.bed],
      truth: planesOf(frames[frame]),
      members: drawn.map((member) => planesOf(member.frames[frame])),
    };
  });
}

/** The name of a scenario in the ledger. */
export const idOf = (storm: number, member: number) => `storm-${storm}/member-${member}`;

/** One storm of a file. */
export interface StoredStorm {
  truth: CoastalScenario;
  members: CoastalScenario[];
}

/** The storms of a file, one at a time. Everything comes from the file, so a change to it shows in a hash. */
export async function stormsIn({ grid, time, fields, members, series }: Predictions) {
  const numbers = (await series('storm')).values;
  const length = numbers.filter((storm) => storm === 0).length;
  const ordered = FIELDS.flatMap(({ name }) =>
    fields.filter(({ channel }) => channel.name === name),
  );
  if (
    ordered.length !== FIELDS.length ||
    length < 2 ||
    numbers.some((storm, t) => storm !== Math.floor(t / length))
  )
    throw new FormatError('The predictions do not hold whole coastal scenarios.');
  const { height, width, lat, lon } = grid;
  const [x0, y0] = [lon[0], lat[0]];
  const cells = {
    height,
    width,
    x0,
    y0,
    dx: (lon[width - 1] - x0) / (width - 1),
    dy: (lat[lat.length - 1] - y0) / (height - 1),
  };

  async function read(storm: number): Promise<StoredStorm> {
    const first = storm * length;
    const valueOf = async (name: string) => (await series(name)).values[first];
    const [tide, surge, waveAmplitude, wavePeriod] = await inTurn(Object.keys(FORCING), valueOf);
    const flags = await inTurn(SIDES, (side) => valueOf(`open_${side}`));
    const shared = {
      terrain: { ...cells, bed: await ordered[0].plane('input', first, 'bed') },
      forcing: {
        open: SIDES.filter((_, i) => flags[i] > 0),
        tide,
        surge,
        waveAmplitude,
        wavePeriod,
      },
      interval: time.values[first + 1] - time.values[first],
    };
    const times = await inTurn(new Array(length).keys(), (t) =>
      inTurn(ordered, (field) => field.read(first + t)),
    );
    const scenario = (pick: (own: (typeof times)[0][0]) => Float32Array) => ({
      ...shared,
      frames: times.map(([depth, x, y]) => ({
        depth: pick(depth),
        dischargeX: pick(x),
        dischargeY: pick(y),
      })),
    });
    return {
      truth: scenario(({ truth }) => truth),
      members: Array.from({ length: members }, (_, m) => scenario((own) => own.members[m])),
    };
  }
  return { count: Math.floor(numbers.length / length), members, read };
}
