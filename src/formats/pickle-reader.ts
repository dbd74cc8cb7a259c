import { FormatError, show } from '../core/errors.js';
import { ByteReader } from './bytes.js';
import { checkLimit } from './limits.js';
import { OP } from './pickle-opcodes.js';

/** All that a pickle may build besides plain data. */
export interface PickleScope {
  /** By dotted name. A function here is called with the pickle's arguments. */
  globals: ReadonlyMap<string, unknown>;
  persistent(id: unknown): unknown;
}

const damaged = (what: string) => new FormatError(`its pickle is damaged (${what})`);

function readLong(bytes: Uint8Array): number {
  const unsigned = bytes.reduceRight((total, byte) => (total << 8n) | BigInt(byte), 0n);
  return Number(BigInt.asIntN(8 * bytes.length, unsigned));
}

/**
 * Holds a value to the limits as if each shared part were written out. A list can hold itself, or
 * another twice over at each level, and whatever walked it later would never finish.
 */
function checkUnfolded(root: unknown): void {
  let items = 0;
  const visit = (value: unknown, depth: number) => {
    checkLimit('headerItems', ++items, 'the number of values in its pickle');
    if (!Array.isArray(value) && !(value instanceof Map)) return;
    checkLimit('nesting', depth, 'the nesting of its pickle');
    if (value instanceof Map) for (const key of value.keys()) visit(key, depth + 1);
    for (const item of value.values()) visit(item, depth + 1);
  };
  visit(root, 1);
}

class PickleStack {
  private items: unknown[] = [];
  private readonly outer: unknown[][] = [];

  push(value: unknown): void {
    this.items.push(value);
  }

  pop(count: number): unknown[] {
    if (this.items.length < count) throw damaged('its stack is empty');
    return this.items.splice(-count);
  }

  top(): unknown {
    if (this.items.length === 0) throw damaged('its stack is empty');
    return this.items.at(-1);
  }

  mark(): void {
    this.outer.push(this.items);
    this.items = [];
  }

  popMarked(): unknown[] {
    const [marked, outer] = [this.items, this.outer.pop()];
    if (!outer) throw damaged('a mark is missing');
    this.items = outer;
    return marked;
  }

  append(values: unknown[]): void {
    const list = this.top();
    if (!Array.isArray(list)) throw damaged('it appends to what is not a list');
    for (const value of values) list.push(value);
  }

  setItems(pairs: unknown[]): void {
    const dict = this.top();
    if (!(dict instanceof Map)) throw damaged('it sets an item of what is not a dict');
    for (let i = 0; i < pairs.length; i += 2) dict.set(pairs[i], pairs[i + 1]);
  }
}

/**
 * Reads a pickle without running anything that it names. Dicts become `Map`s, tuples and lists
 * arrays, and `None` is `null`. Any global outside `scope` is refused by name.
 */
export function readPickle(bytes: Uint8Array, scope: PickleScope): unknown {
  checkLimit('headerBytes', bytes.length, 'the size in bytes of its pickle');
  const input = new ByteReader(bytes);
  const stack = new PickleStack();
  const memo = new Map<number, unknown>();

  const recall = (index: number) => {
    if (!memo.has(index)) throw damaged(`it recalls the unknown entry ${index}`);
    stack.push(memo.get(index));
  };
  const pushGlobal = (parts: unknown[]) => {
    const name = parts.map((part) => (typeof part === 'string' ? part : '?')).join('.');
    if (scope.globals.has(name)) return stack.push(scope.globals.get(name));
    throw new FormatError(
      `its pickle asks for ${show(name)}, which is refused: only tensors and plain data are ` +
        'loaded. Save a state dict instead',
    );
  };
  const call = ([callee, args]: unknown[]) => {
    if (typeof callee !== 'function' || !Array.isArray(args)) throw damaged('a call is malformed');
    stack.push((callee as (args: unknown[]) => unknown)(args));
  };

  const actions: Partial<Record<number, () => unknown>> = {
    [OP.PROTO]: () => input.skip(1),
    [OP.FRAME]: () => input.skip(8),
    [OP.MARK]: () => stack.mark(),
    [OP.NONE]: () => stack.push(null),
    [OP.NEWTRUE]: () => stack.push(true),
    [OP.NEWFALSE]: () => stack.push(false),
    [OP.BININT]: () => stack.push(input.i32()),
    [OP.BININT1]: () => stack.push(input.u8()),
    [OP.BININT2]: () => stack.push(input.u16()),
    [OP.LONG1]: () => stack.push(readLong(input.take(input.u8()))),
    [OP.BINFLOAT]: () => stack.push(input.bigEndianF64()),
    [OP.BINUNICODE]: () => stack.push(input.text(input.u32())),
    [OP.SHORT_BINUNICODE]: () => stack.push(input.text(input.u8())),
    [OP.EMPTY_TUPLE]: () => stack.push([]),
    [OP.EMPTY_LIST]: () => stack.push([]),
    [OP.EMPTY_DICT]: () => stack.push(new Map()),
    [OP.TUPLE]: () => stack.push(stack.popMarked()),
    [OP.TUPLE1]: () => stack.push(stack.pop(1)),
    [OP.TUPLE2]: () => stack.push(stack.pop(2)),
    [OP.TUPLE3]: () => stack.push(stack.pop(3)),
    [OP.APPEND]: () => stack.append(stack.pop(1)),
    [OP.APPENDS]: () => stack.append(stack.popMarked()),
    [OP.SETITEM]: () => stack.setItems(stack.pop(2)),
    [OP.SETITEMS]: () => stack.setItems(stack.popMarked()),
    [OP.BINPUT]: () => memo.set(input.u8(), stack.top()),
    [OP.LONG_BINPUT]: () => memo.set(input.u32(), stack.top()),
    [OP.MEMOIZE]: () => memo.set(memo.size, stack.top()),
    [OP.BINGET]: () => recall(input.u8()),
    [OP.LONG_BINGET]: () => recall(input.u32()),
    [OP.GLOBAL]: () => pushGlobal([input.line(), input.line()]),
    [OP.STACK_GLOBAL]: () => pushGlobal(stack.pop(2)),
    [OP.REDUCE]: () => call(stack.pop(2)),
    [OP.BINPERSID]: () => stack.push(scope.persistent(stack.pop(1)[0])),
    // A state dict's `_metadata` attribute, which only PyTorch's own migrations read.
    [OP.BUILD]: () => stack.pop(1),
  };

  for (let op = input.u8(), count = 1; op !== OP.STOP; op = input.u8(), count++) {
    checkLimit('headerItems', count, 'the number of instructions in its pickle');
    const action = actions[op];
    if (!action) throw damaged(`opcode 0x${op.toString(16)} builds neither tensors nor plain data`);
    action();
  }
  checkUnfolded(stack.top());
  return stack.top();
}
