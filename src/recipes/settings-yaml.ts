import { createReadStream } from 'node:fs';
import { buffer } from 'node:stream/consumers';
import { Lexer, parseDocument, Parser } from 'yaml';
import { FormatError, messageOf } from '../core/errors.js';
import { fileError } from '../core/files.js';
import { decodeTypedText } from '../formats/typed-text.js';

const MOST_BYTES = 65_536;
const MOST_LEVELS = 32;
const MOST_KEYS_AND_ALIASES = 1000;
const MOST_VALUES = 50_000;

const tooDeep = () => new FormatError(`it is nested more than ${MOST_LEVELS} levels deep`);

/** Building a document recurses, and compares all pairs of keys. This pass does neither. */
function checkText(text: string): void {
  const parser = new Parser();
  let count = 0;
  for (const token of new Lexer().lex(text)) {
    Array.from(parser.next(token));
    if (parser.stack.length > MOST_LEVELS + 2) throw tooDeep();
    if (/^([:?{]$|\*)/.test(token)) count++;
    else if (token === ',' && parser.stack.some(isFlowMap)) count++;
    if (count > MOST_KEYS_AND_ALIASES) {
      throw new FormatError(`it has more than ${MOST_KEYS_AND_ALIASES} keys and aliases`);
    }
  }
}

const isFlowMap = (token: Parser['stack'][number]) =>
  token.type === 'flow-collection' && token.start.source === '{';

/** The library's own count of aliases misses cycles, and bombs that are made of empty lists. */
function checkExpansion(content: unknown): void {
  let count = 0;
  const visit = (value: unknown, level: number): void => {
    if (level > MOST_LEVELS) throw tooDeep();
    if (++count > MOST_VALUES) {
      throw new FormatError(`its aliases expand to more than ${MOST_VALUES} values`);
    }
    if (typeof value !== 'object' || value === null) return;
    for (const child of Object.values(value)) visit(child, level + 1);
  };
  visit(content, 0);
}

/** Text from a web page has no-break spaces, which YAML takes for letters. Those inside words stay. */
const withPlainSpaces = (text: string) =>
  text.replace(/[ \u00a0\u202f\u3000]+/g, (spaces, at: number) => {
    const [before, after] = [text[at - 1] ?? '\n', text[at + spaces.length] ?? '\n'];
    return /[\n:,[-]/.test(before) || /[\n:#\]]/.test(after) ? ' '.repeat(spaces.length) : spaces;
  });

function parse(text: string): unknown {
  try {
    checkText(text);
    // The core schema, even under "%YAML 1.1", where 5e-4 may be text and a date an object.
    const options = { schema: 'core', resolveKnownTags: false, stringKeys: true } as const;
    const document = parseDocument(text, options);
    const [problem] = [...document.errors, ...document.warnings];
    if (problem?.code === 'MULTIPLE_DOCS') throw new FormatError('it holds several documents');
    if (problem) throw problem;
    return document.toJS();
  } catch (error) {
    if (error instanceof FormatError) throw error;
    throw new FormatError(`it is not valid YAML: ${messageOf(error).split(/:?\n/)[0]}`);
  }
}

/** The plain values in a small YAML file. Its errors are worded for `namingFile`. */
export async function readYaml(path: string): Promise<unknown> {
  // A stream, because a pipe or a device does not know its size.
  const bytes = await buffer(createReadStream(path, { end: MOST_BYTES })).catch((error) => {
    throw fileError('read', path, error);
  });
  if (bytes.length > MOST_BYTES) {
    throw new FormatError(`it is over ${MOST_BYTES / 1024} KiB, the limit for a file of settings`);
  }
  const content = parse(withPlainSpaces(decodeTypedText(bytes)));
  checkExpansion(content);
  return content;
}
