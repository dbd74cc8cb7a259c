// Tables as spreadsheets save them. Errors are worded to follow "Cannot read FILE: ".
import { FormatError, show } from '../core/errors.js';
import { decodeTypedText } from './typed-text.js';

/** A row's trimmed cells, and the line that it starts on. */
export interface CsvRow {
  line: number;
  cells: string[];
}

/** The character before a number's fraction. */
export type DecimalMark = '.' | ',';

function decode(bytes: Uint8Array): string {
  if (/^(80,75,3,4|208,207,17,224)$/.test(bytes.subarray(0, 4).join())) {
    throw new FormatError('it is a workbook or an archive. Save the sheet as CSV');
  }
  try {
    return decodeTypedText(bytes);
  } catch (error) {
    // Some versions of Node decode this as Latin-1 unless it is streamed.
    const text = new TextDecoder('windows-1252').decode(bytes, { stream: true });
    // Western text has few accented letters in a row, unlike other code pages and broken UTF-8.
    if (/[^\0-\x7f]{3}|\0|[ÃÂ][\x80-\xbf]/.test(text)) throw error;
    return text;
  }
}

/** The text of UTF-8, UTF-16 or Windows-1252 bytes, with plain line ends. */
export const spreadsheetText = (content: Uint8Array | string) =>
  (typeof content === 'string' ? content : decode(content))
    .replace(/^\ufeff+/, '')
    .replace(/\r+\n?/g, (ends) => (ends.endsWith('\n') ? '\n' : '\n'.repeat(ends.length)));

async function split(text: string, delimiter: string) {
  const { default: Papa } = await import('papaparse');
  const rows: (CsvRow & { broken: boolean })[] = [];
  let [line, start] = [1, 0];
  Papa.parse<string[]>(text, {
    delimiter,
    newline: '\n',
    step({ data, errors, meta }) {
      const cells = data.map((cell) => cell.trim().replace(/^"([^"]*)"$/, '$1'));
      if (cells.some(Boolean)) rows.push({ line, cells, broken: errors.length > 0 });
      line += text.slice(start, meta.cursor).split('\n').length - 1;
      start = meta.cursor;
    },
  });
  return rows;
}

/**
 * The first row that `isHeader` accepts under some delimiter, and the rows below it that are not
 * blank. Titles and a `sep=` line above it are passed over.
 */
export async function readTable(text: string, isHeader: (cells: string[]) => boolean) {
  const declared = /^"?sep=(.)"?$/im.exec(text)?.[1];
  for (const delimiter of [
    ...(declared && declared !== '"' ? [declared] : []),
    ',',
    ';',
    '\t',
    '|',
  ]) {
    const all = await split(text, delimiter);
    const at = all.findIndex(({ cells }) => isHeader(cells));
    if (at < 0) continue;
    const header = all[at];
    const rows = all.slice(at + 1).filter(({ cells }) => cells.join() !== header.cells.join());
    const named = header.cells.findLastIndex(Boolean) + 1;
    for (const { line, cells, broken } of rows) {
      if (broken) throw new FormatError(`line ${line} has a quote that is stray or never closed`);
      // With commas, a blank cell beyond the header's may have been pushed there by a decimal comma.
      const fits = cells.length <= header.cells.length || delimiter !== ',';
      if (fits && cells.length >= named && !cells.slice(named).some(Boolean)) continue;
      const fix =
        cells.length > named
          ? `Quote cells that hold ${show(delimiter)}, and remove any at its end`
          : 'Complete or remove it';
      throw new FormatError(
        `line ${line} has ${cells.length} cell(s), but the header names ${named} columns. ${fix}`,
      );
    }
    return { delimiter, header, rows };
  }
  return undefined;
}

/** A number written with this decimal mark, and perhaps with thousands separators, or else NaN. */
export function parseNumber(text: string, mark: DecimalMark): number {
  const plain = text.replace(/^\u2212/, '-').replace(/[\s'’]/g, ' ');
  const pattern =
    mark === '.'
      ? /^[+-]?(\d*|[1-9]\d{0,2}([, ]\d{3})+|[1-9]\d?(,\d\d)+,\d{3})(\.\d*)?(e[+-]?\d+)?$/i
      : /^[+-]?(\d*|[1-9]\d{0,2}([. ]\d{3})+)(,\d*)?(e[+-]?\d+)?$/i;
  if (!pattern.test(plain) || !/\d/.test(plain)) return NaN;
  const value = Number(plain.replace(mark === '.' ? /[, ]/g : /[. ]/g, '').replace(',', '.'));
  return Number.isFinite(value) ? value : NaN;
}

/** The decimal marks that some of the cells can only be read with. */
export const provenMarks = (cells: readonly string[]) =>
  (['.', ','] as const).filter((mark) =>
    cells.some(
      (cell) =>
        !Number.isNaN(parseNumber(cell, mark)) &&
        Number.isNaN(parseNumber(cell, mark === '.' ? ',' : '.')),
    ),
  );

function csvCell(cell: string | number | undefined): string {
  if (typeof cell !== 'string') return String(cell ?? '');
  // Spreadsheets of other locales split at semicolons, and see no quotes that open before one.
  const inert = cell.replace(/(^|[;\t\r\n])(?=[ "]*[=+\-@＝＋－＠])|^(?=[\t\r])/g, "$1'");
  return /[",\t\r\n\ufeff]|^ | $/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
}

/** CSV in which no text can run as a formula. Numbers stay numbers. */
export const csvText = (rows: (string | number | undefined)[][]) =>
  rows.map((row) => `${row.map(csvCell).join(',')}\n`).join('');
