/** One of Node's own modules, or `undefined` in a browser. Bundlers see no import here. */
export function nodeBuiltin<T>(name: `node:${string}`): T | undefined {
  return globalThis.process?.getBuiltinModule?.(name) as T | undefined;
}

/** Node's `require` as seen from this package, or `undefined` in a browser. */
export function nodeRequire(): ((id: string) => unknown) | undefined {
  return nodeBuiltin<typeof import('node:module')>('node:module')?.createRequire(import.meta.url);
}
