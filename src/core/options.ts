import { ArgumentError, show } from './errors.js';

/**
 * What an option accepts. Constructors use these, not a schema library, to stay small in bundles.
 */
export interface Rule<T> {
  /** Completes "must be ...". */
  expected: string;
  accepts(value: unknown): value is T;
}

/** A rule, and the option's default. An option that has only a rule is required. */
type Entry<T> = Rule<T> | readonly [rule: Rule<T>, fallback: T];

/** An entry for every option. */
export type Rules<Options> = { [Key in keyof Options]-?: Entry<Options[Key]> };

/** A rule from a description and a test. */
export function rule<T>(expected: string, test: (value: unknown) => boolean): Rule<T> {
  return { expected, accepts: (value): value is T => test(value) };
}

const numberRule = (expected: string, test: (value: number) => boolean) =>
  rule<number>(expected, (value) => typeof value === 'number' && test(value));

/** An integer of at least `least`. */
export const integer = (least = 1) =>
  numberRule(`an integer of at least ${least}`, (n) => Number.isSafeInteger(n) && n >= least);

/** Any finite number. */
export const finite = () => numberRule('a finite number', Number.isFinite);

/** A finite number above zero. */
export const positive = () => numberRule('a finite number above 0', (n) => n > 0 && n < Infinity);

/** A finite number that may be zero. */
export const nonNegative = () =>
  numberRule('a finite number of at least 0', (n) => n >= 0 && n < Infinity);

/** A number in [0, 1). */
export const fraction = () => numberRule('at least 0 and below 1', (n) => n >= 0 && n < 1);

/** `true` or `false`. */
export const flag = () => rule<boolean>('true or false', (value) => typeof value === 'boolean');

/** One of the given values. */
export const oneOf = <const T>(choices: readonly T[]) =>
  rule<T>(`one of ${choices.map(show).join(', ')}`, (value) => choices.includes(value as T));

/** An array whose length is within the bounds. */
export function listOf<T>(item: Rule<T>, least = 1, most = Infinity): Rule<readonly T[]> {
  const length = least === most ? `${least}` : `${least} or more`;
  return rule(
    `a list of ${length} values, each ${item.expected}`,
    (value) =>
      Array.isArray(value) &&
      value.length >= least &&
      value.length <= most &&
      value.every((entry) => item.accepts(entry)),
  );
}

/** Whatever either rule accepts. */
export const either = <A, B>(a: Rule<A>, b: Rule<B>) =>
  rule<A | B>(`${a.expected}, or ${b.expected}`, (value) => a.accepts(value) || b.accepts(value));

/** An option that may be left out, and has no default. */
export const optional = <T>(inner: Rule<T>): Entry<T | undefined> => [inner, undefined];

/** Whether `value` is an object that is not an array. */
export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** An object, whose contents its user checks. */
export const object = <T>() => rule<T>('an object', isRecord);

/** A function. */
export const callback = <T>() => rule<T>('a function', (value) => typeof value === 'function');

/** Throws unless `value` obeys the rule. */
export function checkValue<T>(owner: string, name: string, value: unknown, check: Rule<T>): T {
  if (check.accepts(value)) return value;
  throw new ArgumentError(`${owner}: ${name} must be ${check.expected}, but is ${show(value)}.`);
}

/** `Options` with its defaults filled in. The `Absent` keys have none. */
export type Resolved<Options, Absent extends keyof Options = never> = Required<
  Omit<Options, Absent>
> &
  Pick<Options, Absent>;

/** Checks `given` against the rules, refuses unknown keys, and fills in the defaults. */
export function resolveOptions<Options extends object, Absent extends keyof Options = never>(
  owner: string,
  given: Options,
  rules: NoInfer<Rules<Options>>,
): NoInfer<Resolved<Options, Absent>> {
  const options = checkValue(owner, 'its options', given, object<Record<string, unknown>>());
  for (const key of Object.keys(options)) {
    if (Object.hasOwn(rules, key)) continue;
    const known = Object.keys(rules).join(', ');
    throw new ArgumentError(`${owner}: unknown option ${show(key)}. The options are: ${known}.`);
  }
  const resolved: Record<string, unknown> = {};
  for (const [key, entry] of Object.entries<Entry<unknown>>(rules)) {
    const value = options[key];
    if ('accepts' in entry) resolved[key] = checkValue(owner, key, value, entry);
    else resolved[key] = value === undefined ? entry[1] : checkValue(owner, key, value, entry[0]);
  }
  return resolved as Resolved<Options, Absent>;
}

/** Resolves the options that have rules, and returns the others for a wrapped network to check. */
export function splitOptions<Own extends object, All extends Own, Absent extends keyof Own = never>(
  owner: string,
  given: All,
  rules: Rules<Own>,
): [own: Resolved<Own, Absent>, others: Omit<All, keyof Own>] {
  const entries = Object.entries(checkValue(owner, 'its options', given, object<All>()));
  const pick = (own: boolean) =>
    Object.fromEntries(entries.filter(([key]) => Object.hasOwn(rules, key) === own));
  const own = resolveOptions<Own, Absent>(owner, pick(true) as Own, rules);
  return [own, pick(false) as Omit<All, keyof Own>];
}
