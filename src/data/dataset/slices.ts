// From a name such as `z500` or `z500[number=3]` to the planes of a variable that it means.
import { DataError, ShapeError, show } from '../../core/errors.js';
import type { ArrayFile, StoredArray } from '../../formats/array-file.js';
import { baseName, textOf } from './cf-values.js';

/** The most entries of an axis that can be taken as channels, and that a message lists. */
const [MOST_LABELS, MOST_SHOWN] = [2 ** 16, 40];

/** A variable, and what its axes are. */
export interface Field {
  variable: StoredArray;
  /** Absent if the dataset has one time, or the field does not change. */
  time?: number;
  /** y, then x. */
  plane: number[];
}

/** One channel: a field, with an index on each of its other axes. */
export interface Slice extends Field {
  name: string;
  indices: Map<number, number>;
}

/** An axis such as level or member. A named entry is a channel's whole name, and a number its end. */
interface Choice {
  axis: number;
  dimension: string;
  labels: string[];
  named: boolean;
}

/** A variable's dimensions as messages show them. */
export const layoutOf = ({ dimensions, shape }: StoredArray) =>
  `(${dimensions.map((name, axis) => `${name}: ${shape[axis]}`).join(', ')})`;

const listed = (names: string[]) =>
  [...names.slice(0, MOST_SHOWN), ...(names.length > MOST_SHOWN ? ['…'] : [])].join(', ');

async function choicesOf(file: ArrayFile, { variable, time, plane }: Field): Promise<Choice[]> {
  const choices: Choice[] = [];
  for (const [axis, dimension] of variable.dimensions.entries()) {
    if (axis === time || plane.includes(axis)) continue;
    const length = Math.min(MOST_LABELS, variable.shape[axis]);
    const fits = ({ shape }: { shape: number[] }) => String(shape) === String(length);
    const [text, coordinate] = [file.texts.get(dimension), file.variables.get(dimension)];
    let labels = Array.from({ length }, (_, i) => String(i));
    if (text && fits(text)) labels = await text.read();
    else if (coordinate && fits(coordinate)) {
      const unit = textOf(coordinate, 'units') === 'Pa' ? 100 : 1;
      labels = Array.from(await coordinate.read(), (v) => String(+(v / unit).toPrecision(6)));
    }
    choices.push({ axis, dimension: baseName(dimension), labels, named: !!text });
  }
  return choices;
}

const nameAt = ({ variable }: Field, { labels, named }: Choice, index: number) =>
  named ? labels[index] : `${variable.name}${labels[index]}`;

/** Names the channels of some fields, and finds them by name. */
export class SliceFinder {
  private constructor(
    private readonly path: string,
    private readonly file: ArrayFile,
    private readonly fields: Map<Field, Choice[]>,
    /** What errors call the fields, and the dimensions that they have. */
    private readonly kind: { singular: string; plural: string; dimensions: string },
  ) {}

  static async of(path: string, file: ArrayFile, fields: Field[], kind: SliceFinder['kind']) {
    const choices = new Map<Field, Choice[]>();
    for (const field of fields) choices.set(field, await choicesOf(file, field));
    return new SliceFinder(path, file, choices, kind);
  }

  /** What there is to choose from, as a sentence. */
  offer(): string {
    const names = [...this.fields].map(([{ variable }, choices]) => {
      const long = choices.filter(({ labels }) => labels.length > 1);
      const along = long.map(({ dimension, labels }) => ` (${dimension}: ${listed(labels)})`);
      return variable.name + along.join('');
    });
    return names.length > 0
      ? `Its ${this.kind.plural} are: ${listed(names)}.`
      : `It has no variable with the dimensions ${this.kind.dimensions}.`;
  }

  /** The one channel of that name, or each level of that variable. */
  find(name: string): Slice[] {
    const [, stem, suffix] = /^(.*?)((?:\[[^[\]=]+=[^[\]]*\])*)$/s.exec(name) ?? ['', name, ''];
    const [field, indices] = this.match(stem);
    const choices = this.fields.get(field) ?? [];
    for (const [, dimension, label] of suffix.matchAll(/\[([^=]+)=([^\]]*)\]/g)) {
      const choice = choices.find((own) => own.dimension === dimension);
      if (!choice?.labels.includes(label)) {
        throw new DataError(
          `${stem} in ${this.path} has no ${dimension} ${label}. ${this.offer()}`,
        );
      }
      indices.set(choice.axis, choice.labels.indexOf(label));
    }
    const open = choices.filter(({ axis, labels }) => !indices.has(axis) && labels.length > 1);
    if (open.length === 0) return [{ ...field, name, indices }];
    const [first] = open;
    if (open.length > 1 || stem !== field.variable.name) {
      throw new ShapeError(
        `${show(name)} in ${this.path} has the dimensions ${layoutOf(field.variable)}. Choose ` +
          `one ${first.dimension}, as in ${name}[${first.dimension}=${first.labels[0]}].`,
      );
    }
    return first.labels.map((_, i) => ({
      ...field,
      name: nameAt(field, first, i) + suffix,
      indices: new Map([...indices, [first.axis, i]]),
    }));
  }

  private match(stem: string): [Field, Map<number, number>] {
    const whole = [...this.fields.keys()].find(({ variable }) => variable.name === stem);
    if (whole) return [whole, new Map<number, number>()];
    const variable = this.file.variables.get(stem);
    if (variable) {
      const problem = `has the dimensions ${layoutOf(variable)}, but needs ${this.kind.dimensions}`;
      throw new ShapeError(`${show(stem)} in ${this.path} ${problem}. ${this.offer()}`);
    }
    for (const [field, choices] of this.fields) {
      // Levels come after members in a variable's dimensions, and are what a number most likely is.
      for (const choice of choices.toReversed()) {
        const index = choice.labels.findIndex((_, i) => nameAt(field, choice, i) === stem);
        if (index >= 0) return [field, new Map([[choice.axis, index]])];
      }
    }
    throw new DataError(`${this.path} has no ${this.kind.singular} ${show(stem)}. ${this.offer()}`);
  }
}
