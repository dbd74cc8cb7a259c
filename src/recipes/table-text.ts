/** A score as a table shows it. */
export const figure = (value?: number | null) => value?.toPrecision(3) ?? '–';

/** A variable's name, with its units if it has any. */
export const labelOf = (name: string, units?: string) => (units ? `${name} (${units})` : name);

/** Rows of cells as lines of text. */
export function alignColumns(rows: string[][]): string {
  const widths = rows[0].map((_, column) => Math.max(...rows.map((row) => row[column].length)));
  const lines = rows.map((row) => row.map((cell, i) => cell.padEnd(widths[i])).join('  '));
  return lines.map((line) => line.trimEnd()).join('\n');
}
