import { existsSync } from 'node:fs';
import { isAbsolute, join, relative, sep } from 'node:path';
import { ArgumentError, DataError, show } from '../core/errors.js';

/** The files of a run, which every recipe lays out alike. */
export class RunFolder {
  readonly config: string;
  readonly checkpoints: string;
  /** Written last in training, so it marks the run as trained. */
  readonly description: string;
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
    this.description = join(this.checkpoints, 'run.safetensors');
    this.simulation = join(path, 'simulation.nc');
    this.predictions = join(path, 'predictions.nc');
    this.scores = join(path, 'scores.json');
    this.report = join(path, 'report.html');
  }

  /** The file of a finished network. */
  network(name: string): string {
    return join(this.checkpoints, `${name}.mdlus`);
  }

  /** Whether `file` is in the folder, at any depth. */
  contains(file: string): boolean {
    const way = relative(this.path, file);
    return !isAbsolute(way) && way.split(sep)[0] !== '..';
  }

  /** `file`, which the named step should have made. */
  madeBy(step: string, file: string): string {
    if (existsSync(file)) return file;
    throw new DataError(`${file} does not exist. Run the "${step}" step on ${this.path} first.`);
  }
}
