import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import * as portable from '../src/index.js';
import * as node from '../src/node.js';
import { ROOT } from './support/files.js';

// Whatever is exported is supported for good: add to these snapshots on purpose, and never remove.
test('the public names', () => {
  expect({
    portable: Object.keys(portable).sort(),
    node: Object.keys(node).sort(),
  }).toMatchSnapshot();
});

/** Types leave nothing behind at run time, so they are read from an entry point's text. */
function typesOf(entry: string, values: object): string[] {
  const text = readFileSync(join(ROOT, 'src', entry), 'utf8');
  return [...text.matchAll(/^export (?:type )?\{(.*?)\}/gms)]
    .flatMap(([, names]) => names.match(/\w+(?=\s*(?:,|$))/g))
    .filter((name) => !(name in values))
    .sort();
}

test('the public types', () => {
  expect({
    portable: typesOf('index.ts', portable),
    node: typesOf('node.ts', node),
  }).toMatchSnapshot();
});
