import { messageOf } from '../../core/errors.js';
import { watch } from './deadline.js';
import type { LoggedMetrics, Logger, RunStart, RunStatus } from './logger.js';

const MOST_WAITING = 10_000;
const PATIENCE_SECONDS = 10;

type Call = () => void | Promise<void>;

/** The calls to one logger, made in order. */
class Channel {
  private waiting: Call[] = [];
  private working?: Promise<void>;
  private reported = false;
  private open = true;

  constructor(
    private readonly logger: Logger,
    private readonly notify: (reason: string) => void,
  ) {}

  start(run: RunStart): void {
    this.add(async () => {
      try {
        await this.logger.start?.(run);
      } catch (error) {
        this.stop();
        throw error;
      }
    });
  }

  log(step: number, metrics: LoggedMetrics): void {
    if (this.waiting.length < MOST_WAITING) this.add(() => this.logger.log(step, metrics));
    else this.report(`it is ${MOST_WAITING} steps behind, so steps are left out`);
  }

  async close(status: RunStatus): Promise<void> {
    this.add(() => this.logger.close?.(status));
    this.open = false;
    await new Promise<void>((resolve) => {
      void watch(Promise.resolve(this.working), PATIENCE_SECONDS, () => {
        this.report(`it did not finish within ${PATIENCE_SECONDS} s`);
        // The status is still given, should the logger wake up.
        this.waiting = this.waiting.slice(-1);
        resolve();
      }).then(resolve);
    });
  }

  private stop(): void {
    this.open = false;
    this.waiting = [];
  }

  private add(call: Call): void {
    if (!this.open) return;
    this.waiting.push(call);
    this.working ??= this.work();
  }

  private async work(): Promise<void> {
    const late = () => this.report(`it has not answered for ${PATIENCE_SECONDS} s`);
    for (let call; (call = this.waiting.shift());) {
      await watch(Promise.resolve().then(call), PATIENCE_SECONDS, late).catch((error: unknown) =>
        this.report(error),
      );
    }
    this.working = undefined;
  }

  private report(cause: unknown): void {
    if (this.reported) return;
    this.reported = true;
    try {
      this.notify(messageOf(cause).replace(/\.$/, ''));
    } catch {
      // A listener that throws leaves nobody to tell.
    }
  }
}

/**
 * Stands between training and its loggers. It never throws, and never makes a step wait. Each
 * logger's first failure, be it an error or a hang, goes to `onNotice`.
 */
export class LoggerSet {
  private readonly channels: Channel[];

  constructor(loggers: readonly Logger[] = [], onNotice?: (message: string) => void) {
    this.channels = loggers.map(
      (logger, index) =>
        new Channel(logger, (reason) => {
          const name = logger?.name ? `The ${logger.name} logger` : `Logger ${index + 1}`;
          onNotice?.(`${name} failed: ${reason}. Training is not affected.`);
        }),
    );
  }

  start(run: RunStart): void {
    for (const channel of this.channels) channel.start({ ...run });
  }

  log(step: number, metrics: LoggedMetrics): void {
    for (const channel of this.channels) channel.log(step, { ...metrics });
  }

  /** Waits for the loggers to finish, for at most 10 s. */
  async close(status: RunStatus): Promise<void> {
    await Promise.all(this.channels.map((channel) => channel.close(status)));
  }
}
