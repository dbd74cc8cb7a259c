import { DataError, messageOf } from '../../core/errors.js';

const MOST_WAITING = 200_000;
const MOST_PER_BATCH = 1000; // MLflow's limit
const [FIRST_RETRY_MS, LAST_RETRY_MS] = [1000, 60_000];

/**
 * Delivers items in the background, in order, and keeps them while that fails. It sends batches
 * because the event loop may turn only once in many steps: one write a step would fall behind.
 */
export class Outbox<Item> {
  private readonly waiting: Item[] = [];
  private working?: Promise<void>;
  private failure?: Error;
  private closing = false;
  private wake?: () => void;

  /** `send` gets a failed batch's items again. `pauseMs` lets a batch gather. */
  constructor(
    private readonly send: (batch: Item[]) => Promise<void>,
    private readonly pauseMs = 0,
  ) {}

  /** Takes the items, and then throws the latest failure, if there is a new one. */
  add(...items: Item[]): void {
    if (this.waiting.length < MOST_WAITING) this.waiting.push(...items);
    else this.failure ??= new DataError(`${MOST_WAITING} entries wait, so new ones are left out.`);
    this.working ??= this.work();
    const { failure } = this;
    this.failure = undefined;
    if (failure) throw failure;
  }

  /** Sends what is left, with no more retries. */
  async close(): Promise<void> {
    this.closing = true;
    this.wake?.();
    await this.working;
    if (this.failure && this.waiting.length > 0) throw this.failure;
  }

  private async work(): Promise<void> {
    let retryMs = FIRST_RETRY_MS;
    do {
      const [batch, lastTry] = [this.waiting.slice(0, MOST_PER_BATCH), this.closing];
      try {
        await this.send(batch);
        this.waiting.splice(0, batch.length);
        retryMs = FIRST_RETRY_MS;
        if (this.pauseMs > 0 && this.waiting.length < MOST_PER_BATCH) await this.rest(this.pauseMs);
      } catch (error) {
        this.failure = error instanceof Error ? error : new DataError(messageOf(error));
        if (lastTry) break;
        await this.rest(retryMs);
        retryMs = Math.min(2 * retryMs, LAST_RETRY_MS);
      }
    } while (this.waiting.length > 0);
    this.working = undefined;
  }

  private async rest(ms: number): Promise<void> {
    if (this.closing) return;
    await new Promise<void>((resolve) => {
      const timer = setTimeout(resolve, ms).unref();
      this.wake = () => {
        clearTimeout(timer);
        resolve();
      };
    });
  }
}
