import { Presets, SingleBar } from 'cli-progress';
import type { RecipeProgress } from '../recipes/recipe.js';

const TOTAL = 1000;
const LOG_INTERVAL_MS = 10_000;

/**
 * Shows a bar for each phase on standard error. In a log, it prints a line now and then instead.
 */
export class ProgressDisplay {
  private bar?: SingleBar;
  private phase?: string;

  readonly update = ({ phase, fraction, detail = '' }: RecipeProgress): void => {
    const payload = { phase: phase.padEnd(9), detail };
    if (phase !== this.phase) {
      this.stop();
      this.phase = phase;
      this.bar = new SingleBar(
        {
          format: '{phase} {bar} {percentage}% {duration_formatted}  {detail}',
          barsize: 24,
          stream: process.stderr,
          noTTYOutput: true,
          notTTYSchedule: LOG_INTERVAL_MS,
          linewrap: null,
        },
        Presets.shades_classic,
      );
      this.bar.start(TOTAL, 0, payload);
    }
    this.bar?.update(Math.round(fraction * TOTAL), payload);
  };

  readonly notice = (message: string): void => {
    this.stop();
    console.error(`Note: ${message}`);
  };

  stop(): void {
    this.bar?.stop();
    this.bar = this.phase = undefined;
  }
}
