// `run.safetensors`, which describes a trained run: JSON in its metadata, and planes as its arrays.
import { z } from 'zod';
import { FormatError } from '../core/errors.js';
import type { Size } from '../data/grid.js';
import type { NumericArray } from '../formats/numeric-array.js';
import { parsePythonJson, stringifyPythonJson } from '../formats/python-json.js';
import { readSafetensors, writeSafetensors } from '../formats/safetensors.js';
import { checkVersion } from '../formats/version.js';

/** Any number, NaN and the infinities too. */
export const number = z.custom<number>((value) => typeof value === 'number');

/** What some fields are. */
export const channels = z.array(
  z.object({ name: z.string(), units: z.string().optional(), longName: z.string().optional() }),
);

/** A grid, without its planes. */
export const grid = z.object({
  height: z.int(),
  width: z.int(),
  geographic: z.boolean(),
  southFirst: z.boolean().optional(),
});

const losses = z.array(z.tuple([number, number]));

/** What each stage of training did. */
export const records = z.record(
  z.string(),
  z.object({
    steps: number,
    skippedSteps: number,
    seconds: number,
    trainingLoss: losses,
    validationLoss: losses,
  }),
);

/** The bytes of the file. */
export const encodeDescription = (
  version: number,
  content: object,
  arrays: Map<string, NumericArray>,
) =>
  writeSafetensors({
    arrays,
    metadata: { version: String(version), run: stringifyPythonJson(content) },
  });

/** The checked JSON of the file, the names of its arrays, and a function that gives one. */
export function decodeDescription<Schema extends z.ZodType>(
  bytes: Uint8Array,
  version: number,
  schema: Schema,
  kind: string,
) {
  const { arrays, metadata } = readSafetensors(bytes);
  checkVersion(Number(metadata.version), version);
  const parsed = schema.safeParse(parsePythonJson(metadata.run ?? '', 'description'));
  if (!parsed.success) throw new FormatError(`it does not describe a ${kind} run`);
  const plane = (name: string, { height, width }: Size) => {
    const { values, shape } = arrays.get(name) ?? {};
    if (values instanceof Float32Array && shape?.[0] === height && shape[1] === width)
      return values;
    throw new FormatError(`its array ${name} is missing or damaged`);
  };
  return { content: parsed.data, names: [...arrays.keys()], plane };
}
