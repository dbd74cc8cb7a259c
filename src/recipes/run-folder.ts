import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { ArgumentError, DataError, show } from '../core/errors.js';

/** The files of a run, which every recipe lays out alike. */
export class RunFolder {
  readonly config: string;
  readonly checkpoints: string;
  readonly simulation: string;
  readonly predictions: string;
  readonly scores: string;
  readonly report: string;

  constructor(readonly path: string) {
    if (typeof path !== 'string' || path === '') {
      throw new ArgumentError(`dir must name the run's folder, but is ${show(path)}.`);
    }
    this.config = join(path, 'config.yaml');
    this.checkpoints = join(path, 'checkpoints');
    this.simulation = join(path, 'simulation.nc');
    this.predictions = join(path, 'predictions.nc');
    this.scores = join(path, 'scores.json');
    this.report = join(path, 'report.html');
  }

  /** `file`, which the named step should have made. */
  madeBy(step: string, file: string): string {
    if (existsSync(file)) return file;
    throw new DataError(`${file} does not exist. Run the "${step}" step on ${this.path} first.`);
  }
}
