import { runInContext } from 'node:vm';
import { TestEnvironment } from 'jest-environment-node';

// Jest gives tests their own copies of these, and arrays from Node or an addon then fail
// instanceof. prettier-ignore
const SHARED = [
  'ArrayBuffer',
  'DataView',
  'Float32Array',
  'Float64Array',
  'Int8Array',
  'Int16Array',
  'Int32Array',
  'Uint8Array',
  'Uint16Array',
  'Uint32Array',
  'BigInt64Array',
  'BigUint64Array',
];

export default class extends TestEnvironment {
  async setup() {
    await super.setup();
    for (const name of SHARED) this.global[name] = globalThis[name];
    // Jest intercepts every read of a global, which slows numerical loops fiftyfold. Constants escape that.
    const hot = 'Math, Number, Array, Object, Float32Array, Float64Array, Int32Array, Uint8Array';
    runInContext(`const { ${hot} } = globalThis;`, this.context);
  }
}
