import { ArgumentError, show } from '../core/errors.js';
import { encodeText, joinBytes, packed } from './bytes.js';
import { OP } from './pickle-opcodes.js';

/** What JavaScript has no plain value for. */
export class PickleNode {
  private constructor(
    /** A number is an opcode, bytes are written as they are, and an array holds one value. */
    readonly parts: (number | Uint8Array | [unknown])[],
  ) {}

  static tuple(items: readonly unknown[]): PickleNode {
    return new PickleNode([OP.MARK, ...items.map((item): [unknown] => [item]), OP.TUPLE]);
  }

  static global(module: string, name: string): PickleNode {
    return new PickleNode([OP.GLOBAL, encodeText(`${module}\n${name}\n`)]);
  }

  static call(callee: PickleNode, args: readonly unknown[]): PickleNode {
    return new PickleNode([[callee], [PickleNode.tuple(args)], OP.REDUCE]);
  }

  static persistent(id: readonly unknown[]): PickleNode {
    return new PickleNode([[PickleNode.tuple(id)], OP.BINPERSID]);
  }
}

/**
 * Writes pickle protocol 2. Arrays become lists, and `Map`s and plain objects dicts.
 *
 * @param replace - may turn any value into a node first
 */
export function writePickle(root: unknown, replace: (value: unknown) => unknown): Uint8Array {
  const chunks: Uint8Array[] = [];
  const emit = (...parts: PickleNode['parts']) => {
    for (const part of parts) {
      if (Array.isArray(part)) write(replace(part[0]));
      else chunks.push(typeof part === 'number' ? Uint8Array.of(part) : part);
    }
  };
  const collection = (empty: number, items: unknown[], add: number) => {
    emit(empty, OP.MARK);
    for (const item of items) emit([item]);
    emit(add);
  };

  function write(value: unknown): void {
    if (value === null || value === undefined) return emit(OP.NONE);
    if (typeof value === 'boolean') return emit(value ? OP.NEWTRUE : OP.NEWFALSE);
    if (typeof value === 'number') {
      return Object.is(value, value | 0)
        ? emit(
            OP.BININT,
            packed(4, (view) => view.setInt32(0, value, true)),
          )
        : emit(
            OP.BINFLOAT,
            packed(8, (view) => view.setFloat64(0, value, false)),
          );
    }
    if (typeof value === 'string') {
      const text = encodeText(value);
      return emit(
        OP.BINUNICODE,
        packed(4, (view) => view.setUint32(0, text.length, true)),
        text,
      );
    }
    if (value instanceof PickleNode) return emit(...value.parts);
    if (Array.isArray(value)) return collection(OP.EMPTY_LIST, value, OP.APPENDS);
    if (typeof value !== 'object') throw new ArgumentError(`Cannot save ${show(value)}.`);
    const entries: [unknown, unknown][] = value instanceof Map ? [...value] : Object.entries(value);
    collection(OP.EMPTY_DICT, entries.flat(), OP.SETITEMS);
  }

  emit(OP.PROTO, 2, [root], OP.STOP);
  return joinBytes(chunks);
}
