import { FormatError, show } from '../../core/errors.js';
import { type DecimalMark, parseNumber, provenMarks, readTable } from '../../formats/csv.js';
import { type Field, findColumns, listed, namesPosition } from './columns.js';

/** The assets of a table. If it has both kinds of position, `preferDegrees` chooses. */
export async function assetsOfCsv(text: string, preferDegrees: boolean, decimalMark?: DecimalMark) {
  const table = await readTable(text, namesPosition);
  if (!table) {
    throw new FormatError(
      'no line is a header with x and y, or lon and lat, such as "id,x,y,criticality,failure_depth". ' +
        `It starts with ${show(text.trim().split('\n', 1)[0].slice(0, 80))}`,
    );
  }
  const { header, rows, delimiter } = table;
  const columns = findColumns(`line ${header.line}`, header.cells);
  if (!columns.id) throw new FormatError(`the header on line ${header.line} has no id or name`);
  const inDegrees = !!columns.lon && !!columns.lat && (preferDegrees || !columns.x || !columns.y);
  const axes: Field[] = inDegrees ? ['lon', 'lat'] : ['x', 'y'];
  const numeric: Field[] = [...axes, 'criticality', 'failureDepth', 'elevation'];
  const cellOf = (cells: string[], field: Field) => cells[columns[field]?.index ?? -1] ?? '';
  const marks = new Map(
    numeric.map((field) => [field, provenMarks(rows.map(({ cells }) => cellOf(cells, field)))]),
  );
  const inFile = [...new Set([...marks.values()].flat())];

  function numberOf(where: string, field: Field, cell: string): number {
    const problem = `${where} has the ${field} ${show(cell)}`;
    const [point, comma] = [parseNumber(cell, '.'), parseNumber(cell, ',')];
    const readings = decimalMark ? [parseNumber(cell, decimalMark)] : [point, comma];
    const valid = [...new Set(readings.filter((value) => !Number.isNaN(value)))];
    if (valid.length === 0) throw new FormatError(`${problem}, which is not a number`);
    if (valid.length === 1) return valid[0];
    // 1.234 or 1,234. Degrees never reach a thousand, and for the rest other numbers decide.
    if (field === 'lon' || field === 'lat') return cell.includes('.') ? point : comma;
    const proven = marks.get(field)?.length ? (marks.get(field) ?? []) : inFile;
    if (proven.length === 1) return parseNumber(cell, proven[0]);
    if (proven.length === 0 && delimiter === ',' && cell.includes('.')) return point;
    throw new FormatError(
      `${problem}, which could be ${point} or ${comma}. Save it without thousands separators and ` +
        'with another number of decimals, or set decimalMark',
    );
  }

  const entries = rows.map(({ line, cells }) => {
    const where = `line ${line}`;
    if (/^((grand |sub)?totals?|sum(me)?|average|mean|gesamt):?$/i.test(cellOf(cells, 'id'))) {
      throw new FormatError(`${where} looks like a row of totals. Remove it, or rename the asset`);
    }
    const number = (field: Field) => {
      const cell = cellOf(cells, field);
      return cell === '' ? undefined : numberOf(where, field, cell) * (columns[field]?.scale ?? 1);
    };
    const [x, y] = axes.map((field) => {
      const value = number(field);
      if (value === undefined) throw new FormatError(`${where} has no ${field}`);
      return value;
    });
    return listed({ where, number, text: (field) => cellOf(cells, field) }, [x, y]);
  });
  return { entries, inDegrees };
}
