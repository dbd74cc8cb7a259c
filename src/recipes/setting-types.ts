import { z } from 'zod';
import { duration as durationRule } from '../core/duration.js';
import { show } from '../core/errors.js';
import * as rules from '../core/options.js';
import { parseDate } from '../data/cf-time.js';
import { serverUrl as serverUrlRule } from '../train/loggers/mlflow-client.js';
import { parseTimeRange } from './chosen-times.js';

// The command line gives every value as text, so each type also reads its own spelling.
// A message completes "must be ...".

type Spelling = (text: string) => unknown;

const asNumber: Spelling = (text) =>
  text.trim() === '' || isNaN(Number(text)) ? text : Number(text);
const asFlag: Spelling = (text) =>
  /^(true|yes|on)$/i.test(text) || (/^(false|no|off)$/i.test(text) ? false : text);
const asChoice = (choices: readonly string[]) => (text: string) =>
  choices.find((choice) => choice.toLowerCase() === text.toLowerCase()) ?? text;
const asList = (item: Spelling) => (text: string) =>
  text
    .replace(/^\s*\[(.*)\]\s*$/, '$1')
    .split(',')
    .filter((part) => part.trim() !== '')
    .map((part) => item(part.trim()));

function setting<T>(rule: rules.Rule<T>, spelling: Spelling = (text) => text) {
  return z.preprocess(
    (value) => (typeof value === 'string' ? spelling(value) : value),
    z.custom<T>((value) => rule.accepts(value), rule.expected),
  );
}

const nonEmpty = (what: string) =>
  rules.rule<string>(what, (value) => typeof value === 'string' && value !== '');

/** An integer of at least `least`. */
export const integer = (least = 1) => setting(rules.integer(least), asNumber);
/** A number above 0. */
export const positive = () => setting(rules.positive(), asNumber);
/** A number of at least 0. */
export const nonNegative = () => setting(rules.nonNegative(), asNumber);
/** A number in [0, 1). */
export const fraction = () => setting(rules.fraction(), asNumber);
/** `true` or `false`. */
export const flag = () => setting(rules.flag(), asFlag);
/** One of some words, in either case. */
export const oneOf = <const T extends string>(choices: readonly T[]) =>
  setting(rules.oneOf(choices), asChoice(choices));
/** A file's path. */
export const path = () => setting(nonEmpty('a path'));

/** A path, URL or pattern, or a list of those. */
export const source = () =>
  setting(
    rules.rule<string | readonly string[]>('a path, a pattern or a list of those', (value) =>
      rules.listOf(nonEmpty('')).accepts([value].flat()),
    ),
  );

/** Dates, and ranges of them. */
export const times = () =>
  setting(
    rules.rule<readonly string[]>(
      `dates or ranges, such as ${show('2019-03-25T06:00,2019-03-27..2019-03-28/6h')}`,
      (list) => rules.listOf(nonEmpty('')).accepts(list) && list.every(parseTimeRange),
    ),
    asList((text) => text),
  );

/** A duration, such as `6h`. */
export const duration = () => setting(durationRule());

/** A list of integers of at least 1. */
export const integers = (least = 1) =>
  z.preprocess(
    (value) => (typeof value === 'number' ? [value] : value),
    setting(rules.listOf(rules.integer(), least), asList(asNumber)),
  );

/** The two ends of a range. One number stands for both. */
export const range = (least = -Infinity) =>
  z.preprocess(
    (value) => {
      const list = [typeof value === 'string' ? asList(asNumber)(value) : value].flat();
      return list.length === 1 ? [...list, ...list] : list;
    },
    setting(
      rules.rule<readonly number[]>(
        `a number, or a lower and a higher one${least > -Infinity ? `, from ${least} on` : ''}`,
        (ends) =>
          rules.listOf(rules.finite(), 2, 2).accepts(ends) &&
          least <= ends[0] &&
          ends[0] <= ends[1],
      ),
    ),
  );

/** A list of different names. */
export const names = () =>
  setting(
    rules.rule<readonly string[]>(
      'a list of different names',
      (list) => rules.listOf(nonEmpty('')).accepts(list) && new Set(list).size === list.length,
    ),
    asList((text) => text),
  );

/** A list of some of the words, which may be empty. */
export const someOf = <const T extends string>(choices: readonly T[]) =>
  setting(
    {
      ...rules.listOf(rules.oneOf(choices), 0),
      expected: `a list of any of ${choices.map(show).join(', ')}`,
    },
    asList(asChoice(choices)),
  );

/** A name, which YAML may have read as a number. */
export const label = () =>
  z.preprocess(
    (value) => (typeof value === 'number' ? String(value) : value),
    setting(nonEmpty('a name')),
  );

/** The address of an HTTP server. */
export const serverUrl = () => setting(serverUrlRule());

/** A date, which is stored in its full form. */
export const date = () =>
  setting(
    rules.rule<string>(
      `a date such as ${show('2019-03-25')} or ${show('2019-03-25T06:00')}`,
      (value) => typeof value === 'string' && parseDate(value) === value,
    ),
    (text) => parseDate(text) ?? text,
  );
