import { FormatError, namingFile } from '../../core/errors.js';
import { readBytes } from '../../core/files.js';
import { isRecord } from '../../core/options.js';
import { parsePythonJson } from '../../formats/python-json.js';
import { decodeTypedText } from '../../formats/typed-text.js';

/** A JSON object that describes some data, as Python or an editor saved it. */
export async function readJson(path: string): Promise<Record<string, unknown>> {
  const bytes = await readBytes(path);
  return namingFile(path, () => {
    const content = parsePythonJson(decodeTypedText(bytes), 'content');
    if (isRecord(content)) return content;
    throw new FormatError('it must hold a JSON object');
  });
}
