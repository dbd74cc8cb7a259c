import type { Command } from 'commander';
import { absolute } from '../data/dataset/file-names.js';
import { type DatasetSummary, type GroupSummary, inspectDataset } from '../data/dataset/summary.js';
import { alignColumns } from '../recipes/table-text.js';
import { ProgressDisplay } from './progress-display.js';

/** A small file is done before a bar is worth showing. */
const QUIET_MS = 2000;

const number = (value: number | null) =>
  value === null ? '–' : String(Number(value.toPrecision(6)));
/** A file's own text must not steer the terminal. */
const printable = (text: string) => text.replace(/\p{Cc}/gu, '?');

function groupText({ variables, coords, time }: GroupSummary): string[] {
  const axes = Object.entries(coords)
    .filter(([name]) => name !== time?.name)
    .map(([name, { size, first, last }]) => [
      name,
      String(size),
      `${number(first)} to ${number(last)}`,
    ]);
  if (time) {
    const note = time.decoded
      ? time.calendar && `(${time.calendar})`
      : `(${time.units ?? 'no units'}: not dates)`;
    const [first, last] = [time.first, time.last].map((end) =>
      typeof end === 'number' ? Number(end.toPrecision(15)) : end,
    );
    axes.unshift([time.name, String(time.count), `${first} to ${last} ${note ?? ''}`]);
  }
  const rows = Object.entries(variables).map(
    ([name, { dims, shape, units, mean, min, max, nanCount }]) => [
      name,
      dims?.map((dimension, axis) => `${dimension} ${shape[axis]}`).join(', ') ?? shape.join('×'),
      units ?? '',
      ...[mean, min, max].map(number),
      String(nanCount ?? '–'),
    ],
  );
  const tables = [
    [['axis', 'size', 'range'], ...axes],
    [['variable', 'dimensions', 'units', 'mean', 'min', 'max', 'missing'], ...rows],
  ];
  return tables
    .filter(({ length }) => length > 1)
    .map((table) => alignColumns(table.map((row) => row.map(printable))));
}

function summaryText(summary: DatasetSummary): string {
  const groups = Object.entries(summary.groups).flatMap(([name, group]) => [
    `Group ${printable(name)}`,
    ...groupText(group),
  ]);
  return [`Format: ${summary.format}`, ...groupText(summary), ...groups].join('\n\n');
}

/** Adds the `inspect` command. */
export function addInspect(program: Command): void {
  program
    .command('inspect')
    .description('show the variables, dimensions, times and statistics of some data')
    .argument('<files...>', 'NetCDF, HDF5, Zarr, .npy or .npz. Several join along time')
    .option('--json', 'print JSON')
    .action(async (files: string[], { json }: { json?: boolean }) => {
      const [display, start] = [new ProgressDisplay(), Date.now()];
      const onProgress = ({ fraction }: { fraction: number }) =>
        Date.now() - start > QUIET_MS && display.update({ phase: 'read', fraction });
      const source = files.flatMap((file) => absolute(file));
      const summary = await inspectDataset(source, { onProgress }).finally(() => display.stop());
      console.log(json ? JSON.stringify(summary, null, 2) : summaryText(summary));
    });
}
