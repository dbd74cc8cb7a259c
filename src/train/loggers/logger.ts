/** What one step measured. Any value may be NaN or infinite. */
export interface LoggedMetrics {
  loss?: number;
  learningRate?: number;
  gradientNorm?: number;
  /** Only at the steps that validate. */
  validationLoss?: number;
}

/** How a run ended. */
export type RunStatus = 'finished' | 'failed' | 'interrupted';

/** What a logger is told before the first step. */
export interface RunStart {
  /** The steps that are already done: 0, or those of the checkpoint that the run resumes from. */
  step: number;
  /** The settings of the run. */
  parameters?: Readonly<Record<string, unknown>>;
}

/**
 * Records the course of training. Calls come in order, each once the one before has settled, and
 * training waits for none of their promises. A logger whose `start` fails is not called again.
 */
export interface Logger {
  /** What notices call it. */
  readonly name?: string;
  /** Called once, before the first step. */
  start?(run: RunStart): void | Promise<void>;
  /** Steps count from 1. */
  log(step: number, metrics: LoggedMetrics): void | Promise<void>;
  /** Called once, however training ends. */
  close?(status: RunStatus): void | Promise<void>;
}

/** The names and values of the metrics that are present. */
export const metricEntries = (metrics: LoggedMetrics) =>
  Object.entries(metrics).filter(
    (entry): entry is [string, number] => typeof entry[1] === 'number',
  );

/** A number for JSON, which has no NaN or infinity: those become text. */
export const jsonNumber = (value: number) => (Number.isFinite(value) ? value : String(value));
