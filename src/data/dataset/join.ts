import { DataError } from '../../core/errors.js';
import type { ArrayFile, Selection, StoredArray } from '../../formats/array-file.js';
import { checkFit, type Layout, mismatch, type Part, surveyPart, timesLike } from './join-parts.js';
import { OpenFiles } from './open-files.js';

/** One of the joined times. */
interface Step {
  part: Part;
  index: number;
  value?: number;
}

/** A variable that is held in memory. */
export function constantArray(
  name: string,
  dimension: string,
  values: ArrayLike<number>,
  attributes = {},
): StoredArray {
  const read = ([range]: Selection = []) => {
    const [from, to] = typeof range === 'number' ? [range, range + 1] : (range ?? []);
    return Promise.resolve(Float64Array.from(values).slice(from, to));
  };
  return {
    name,
    dimensions: [dimension],
    shape: [values.length],
    dtype: 'float64',
    attributes,
    read,
  };
}

function stepsOf(reference: Part, parts: Part[]): Step[] {
  const steps = parts.flatMap((part) => {
    const values = timesLike(reference, part);
    return Array.from({ length: part.count }, (_, index) => ({
      part,
      index,
      value: values?.[index],
    }));
  });
  if (!reference.time) return steps;
  steps.sort((a, b) => (a.value ?? 0) - (b.value ?? 0));
  const twice = steps.findIndex(
    ({ part, value }, i) => value === steps[i - 1]?.value && part !== steps[i - 1].part,
  );
  if (twice < 0) return steps;
  const { part, index, value } = steps[twice];
  throw mismatch(
    steps[twice - 1].part,
    part,
    `both hold the time ${part.time?.dates?.[index] ?? value}`,
  );
}

async function readFrom(files: OpenFiles, path: string, name: string, selection?: Selection) {
  return files.lend(path, (file) => {
    const variable = file.variables.get(name);
    if (variable) return variable.read(selection);
    throw new DataError(`${path} has changed since it was opened: ${name} is gone.`);
  });
}

function joinField(
  files: OpenFiles,
  field: StoredArray,
  steps: Step[],
  dimension: string,
): StoredArray {
  const own = steps[0].part.dimension;
  const axis = own === undefined ? 0 : field.dimensions.indexOf(own);
  const withTime = <T>(list: T[], entry: T) =>
    list.toSpliced(axis, Number(own !== undefined), entry);
  const shape = withTime(field.shape, steps.length);

  async function read(selection: Selection = []): Promise<Float64Array> {
    const ranges = shape.map((size, d) => {
      const part = selection[d] ?? [0, size];
      return typeof part === 'number' ? ([part, part + 1] as const) : part;
    });
    const [first, end] = ranges[axis];
    if (!(first >= 0 && first <= end && end <= steps.length))
      throw new DataError(`${field.name} has ${steps.length} times, and not ${first} to ${end}.`);
    const count = (some: typeof ranges) => some.reduce((n, [from, to]) => n * (to - from), 1);
    const [outer, inner] = [count(ranges.slice(0, axis)), count(ranges.slice(axis + 1))];
    const values = new Float64Array(count(ranges));
    for (let t = first, length; t < end; t += length) {
      const { part, index } = steps[t];
      const follows = (k: number) => steps[t + k].part === part && steps[t + k].index === index + k;
      for (length = 1; t + length < end && follows(length);) length++;
      const inPart =
        own === undefined ? ranges.slice(1) : ranges.with(axis, [index, index + length]);
      const piece = await readFrom(files, part.path, field.name, inPart);
      for (let o = 0; o < outer; o++) {
        const run = piece.subarray(o * length * inner, (o + 1) * length * inner);
        values.set(run, (o * (end - first) + t - first) * inner);
      }
    }
    return values;
  }
  const chunks = field.chunks && withTime(field.chunks, own === undefined ? 1 : field.chunks[axis]);
  return { ...field, dimensions: withTime(field.dimensions, dimension), shape, chunks, read };
}

/**
 * Files in physical units as one. Those with the same fields join along time, in its order. Sets of
 * other fields must cover the same times.
 */
export async function joinFiles(
  paths: readonly string[],
  open: (path: string) => Promise<ArrayFile>,
): Promise<ArrayFile> {
  const files = new OpenFiles(open);
  const sets = new Map<string, { first: [Part, Layout]; file: ArrayFile; parts: Part[] }>();
  try {
    for (const path of paths) {
      await files.lend(path, async (file) => {
        const [part, layout] = await surveyPart(path, file);
        const key = String(layout.fields.map(({ name }) => name).sort());
        for (const { first } of sets.values()) checkFit(first, [part, layout]);
        if (!sets.get(key)?.parts.push(part))
          sets.set(key, { first: [part, layout], file, parts: [part] });
      });
    }
    return merge(files, [...sets.values()]);
  } catch (error) {
    files.close();
    throw error;
  }
}

function merge(
  files: OpenFiles,
  sets: { first: [Part, Layout]; file: ArrayFile; parts: Part[] }[],
): ArrayFile {
  const timed = sets.filter(({ first: [, { fields }] }) => fields.length > 0);
  if (timed.length === 0)
    throw new DataError(`${sets[0].parts[0].path} has no field to join along time.`);
  const [reference] = timed[0].first;
  const dimension = reference.dimension ?? 'time';
  const variables: ArrayFile['variables'] = new Map();
  const texts: ArrayFile['texts'] = new Map();
  let times: Step[] | undefined;
  for (const { first, file, parts } of sets) {
    const [{ path, dimension: own, time }, { fields }] = first;
    const isStill = ({ name, dimensions }: { name: string; dimensions: string[] }) =>
      name !== time?.name && !dimensions.includes(own ?? '') && !(time && dimensions.length === 0);
    for (const variable of [...file.variables.values()].filter(isStill)) {
      const { name } = variable;
      variables.set(name, { ...variable, read: (part) => readFrom(files, path, name, part) });
    }
    for (const text of [...file.texts.values()].filter(isStill)) {
      const read = () => files.lend(path, (open) => open.texts.get(text.name)?.read() ?? []);
      texts.set(text.name, { ...text, read });
    }
    if (fields.length === 0) continue;
    const steps = stepsOf(reference, parts);
    const known = (times ??= steps);
    if (known.length !== steps.length || steps.some(({ value }, t) => value !== known[t].value)) {
      const names = [timed[0].first[1].fields, fields].map((list) =>
        list.map(({ name }) => name).join(', '),
      );
      throw mismatch(
        reference,
        first[0],
        `one has ${names.join(' and the other ')}, and not for the same times`,
      );
    }
    for (const field of fields)
      variables.set(field.name, joinField(files, field, steps, dimension));
  }
  if (reference.time && times) {
    const { name, units, calendar } = reference.time;
    const values = Float64Array.from(times, ({ value = NaN }) => value);
    variables.set(name, constantArray(name, dimension, values, { units, calendar }));
  }
  return { ...timed[0].file, variables, texts, close: () => files.close() };
}
