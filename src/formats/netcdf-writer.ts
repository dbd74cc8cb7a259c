import { resolve } from 'node:path';
import type { Dataset, File, Group } from 'h5wasm/node';
import { DataError, messageOf } from '../core/errors.js';
import { replaceFile } from '../core/files.js';
import type { ArrayWriter, Fill, NewAttributes, PlaneWriter } from './array-writer.js';
import { hdf5Reason, loadHdf5 } from './hdf5.js';
import { BARE_DIMENSION } from './netcdf4-reader.js';

function annotate(node: Group | Dataset, attributes: NewAttributes): void {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === 'number') node.create_attribute(name, value, [], '<d');
    else if (value) node.create_attribute(name, value);
  }
}

/** Builds a NetCDF-4 file, a plane at a time. */
class NetcdfWriter implements ArrayWriter {
  private readonly sizes = new Map<string, number>();
  private readonly groups = new Map<string, Group>();

  constructor(
    private readonly file: File,
    private readonly guarded: <T>(write: () => T) => T,
  ) {}

  annotate(attributes: NewAttributes): void {
    this.guarded(() => annotate(this.file, attributes));
  }

  addDimension(name: string, content: number | Float64Array, attributes: NewAttributes = {}): void {
    const bare = typeof content === 'number';
    const data = bare ? new Float32Array(content) : content;
    this.guarded(() => {
      const scale = this.file.create_dataset({ name, data, track_order: true });
      scale.make_scale(bare ? `${BARE_DIMENSION}${String(content).padStart(10)}` : name);
      annotate(scale, attributes);
    });
    this.sizes.set(name, data.length);
  }

  addSeries(name: string, dimension: string, data: Float64Array, attributes: NewAttributes): void {
    this.guarded(() => {
      const dataset = this.file.create_dataset({ name, data, track_order: true });
      dataset.attach_scale(0, `/${dimension}`);
      annotate(dataset, attributes);
    });
  }

  addVariable(path: string, dimensions: string[], attributes: NewAttributes): PlaneWriter {
    const shape = dimensions.map((name) => this.sizes.get(name) ?? 0);
    const outer = shape.length - 2;
    const chunks = shape.map((size, axis) => (axis < outer ? 1 : size));
    const dataset = this.guarded(() => {
      const [name, groupName] = path.split('/').reverse();
      // It starts as one plane and then grows, so that the whole is never in memory.
      const data = new Float32Array(shape[outer] * shape[outer + 1]);
      const layout = { shape: chunks, maxshape: shape, chunks, track_order: true };
      const made = this.group(groupName).create_dataset({ name, data, ...layout });
      made.resize(shape);
      dimensions.forEach((dimension, axis) => made.attach_scale(axis, `/${dimension}`));
      made.create_attribute('_FillValue', Float32Array.of(NaN), [1], '<f');
      annotate(made, attributes);
      return made;
    });
    return (indices, values) => {
      const ranges = indices.map((index): [number, number] => [index, index + 1]);
      this.guarded(() => dataset.write_slice([...ranges, [], []], values));
    };
  }

  private group(name?: string): Group {
    if (name === undefined) return this.file;
    const group = this.groups.get(name) ?? this.file.create_group(name, true);
    this.groups.set(name, group);
    return group;
  }
}

/** Writes a NetCDF-4 file atomically: `path` changes only once `fill` has finished. */
export async function writeNetcdf(path: string, fill: Fill): Promise<void> {
  const h5 = await loadHdf5();
  const guarded = <T>(write: () => T): T => {
    try {
      return write();
    } catch (error) {
      throw new DataError(`Cannot write ${path}: ${hdf5Reason(messageOf(error))}.`, {
        cause: error,
      });
    }
  };
  await replaceFile(path, async (temporary) => {
    const file = guarded(() => new h5.File(resolve(temporary), 'w', { track_order: true }));
    try {
      await fill(new NetcdfWriter(file, guarded));
    } finally {
      guarded(() => file.close());
    }
  });
}
