/** Remembers what `compute` gave for each list of numbers. */
export function memo<Args extends number[], T>(
  compute: (...args: Args) => T,
): (...args: Args) => T {
  const known = new Map<string, T>();
  return (...args) => {
    const key = args.join();
    if (!known.has(key)) known.set(key, compute(...args));
    return known.get(key) as T;
  };
}
