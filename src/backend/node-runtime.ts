import { BackendError, messageOf } from '../core/errors.js';

/** One of Node's own modules, or `undefined` in a browser. Bundlers see no import here. */
export function nodeBuiltin<T>(name: `node:${string}`): T | undefined {
  return globalThis.process?.getBuiltinModule?.(name) as T | undefined;
}

/** Node's `require` as seen from this package, or `undefined` in a browser. */
export function nodeRequire(): NodeJS.Require | undefined {
  return nodeBuiltin<typeof import('node:module')>('node:module')?.createRequire(import.meta.url);
}

/** Whether Node can find a package. */
export function isInstalled(name: string): boolean {
  try {
    return nodeRequire()?.resolve(name) !== undefined;
  } catch {
    return false;
  }
}

/** Loads an optional peer in Node, or throws a `BackendError` that ends with `remedy`. */
export function loadPeer(name: string, remedy: string): unknown {
  if (!isInstalled(name)) throw new BackendError(`${name} is not installed. ${remedy}`);
  try {
    return nodeRequire()?.(name);
  } catch (cause) {
    const reason = messageOf(cause).split('\n')[0].trim();
    throw new BackendError(`${name} does not load (${reason}). ${remedy}`, { cause });
  }
}
