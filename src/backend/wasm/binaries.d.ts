/** Written by scripts/build-wasm.js. Text, so that any bundler carries it with no configuration. */
declare module '#wasm' {
  /** The module in base 64, linked for a memory that threads share. */
  export const shared: string;
  /** The same, linked for an ordinary memory. */
  export const unshared: string;
}
