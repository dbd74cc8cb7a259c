import { z } from 'zod';
import { namingFile } from '../../core/errors.js';
import { readBytes, writeAtomically } from '../../core/files.js';
import { NumericArray } from '../../formats/numeric-array.js';
import type { Terrain } from '../../physics/shallow-water/scenario.js';
import { decodeDescription, encodeDescription, number, records } from '../manifest.js';
import type { RunFolder } from '../run-folder.js';
import type { TrainingRecords } from '../training.js';

const VERSION = 1;

const range = z.array(number).length(2);
const manifest = z.object({
  terrain: z.object({
    height: z.int(),
    width: z.int(),
    dx: number,
    dy: number,
    x0: number,
    y0: number,
  }),
  trainedOn: z.object({ levelRange: range, amplitudeRange: range, periodRange: range }),
  records,
});

/** All that a trained run needs besides its network. */
export interface CoastalRun {
  terrain: Terrain;
  /** The ranges of the forcing. */
  trainedOn: z.output<typeof manifest>['trainedOn'];
  /** Each cell's mean over the training storms, of its depth and of its greatest depth. */
  meanDepth: Float32Array;
  meanPeak: Float32Array;
  records: TrainingRecords;
}

/** Writes the description of a run, which marks it as trained. */
export function writeDescription(folder: RunFolder, run: CoastalRun): Promise<void> {
  const { terrain, meanDepth, meanPeak } = run;
  const planes = Object.entries({ bed: terrain.bed, meanDepth, meanPeak });
  const arrays = new Map(
    planes.map(([name, plane]) => [name, new NumericArray([terrain.height, terrain.width], plane)]),
  );
  return writeAtomically(
    folder.description,
    encodeDescription(VERSION, manifest.parse(run), arrays),
  );
}

/** Reads the description of a trained run. */
export async function readDescription(folder: RunFolder): Promise<CoastalRun> {
  const file = folder.madeBy('train', folder.description);
  const bytes = await readBytes(file);
  return namingFile(file, () => {
    const { content, plane } = decodeDescription(bytes, VERSION, manifest, 'coastal');
    const [bed, meanDepth, meanPeak] = ['bed', 'meanDepth', 'meanPeak'].map((name) =>
      plane(name, content.terrain),
    );
    return { ...content, terrain: { ...content.terrain, bed }, meanDepth, meanPeak };
  });
}
