import { messageOf } from '../core/errors.js';
import { isRecord } from '../core/options.js';
import { wellFormed } from './plain-data.js';

/** The terms on which a scenario is judged. Every verdict is signed over them. */
export interface GovernancePolicy {
  /** The share of the validators that must approve. */
  quorum: number;
  /** The validators' public keys, by name. */
  validators: Record<string, string>;
  /** The limits that validators apply, as JSON data. */
  rules: Record<string, unknown>;
}

/** What a validator finds. */
export interface Verdict {
  approved: boolean;
  reasons: readonly string[];
  /** One that is not finite is recorded as text, such as `"NaN"`. */
  measurements?: Record<string, number | string>;
}

/** One independent check. What it is given is its own copy. */
export interface Validator<Scenario> {
  name: string;
  /** Judges one scenario. `signal` aborts when its time is up. */
  validate(
    scenario: Scenario,
    context: { metadata: Record<string, unknown>; policy: GovernancePolicy; signal: AbortSignal },
  ): Verdict | Promise<Verdict>;
}

/** Whether `value` has the form of a verdict. */
export function isVerdict(value: unknown): value is Verdict {
  if (!isRecord(value)) return false;
  const { approved, reasons, measurements = {} } = value;
  return (
    typeof approved === 'boolean' &&
    Array.isArray(reasons) &&
    Array.from(reasons).every((reason) => typeof reason === 'string') &&
    isRecord(measurements) &&
    Object.values(measurements).every((m) => ['number', 'string', 'undefined'].includes(typeof m))
  );
}

const against = (reason: string): Verdict => ({ approved: false, reasons: [wellFormed(reason)] });

/** A copy of an answer that can be signed. */
function verdictOf(answer: unknown): Verdict {
  // Each property is read once, so that what is checked is what is kept.
  const verdict: unknown = isRecord(answer) && {
    approved: answer.approved,
    reasons: structuredClone(answer.reasons),
    measurements: structuredClone(answer.measurements),
  };
  if (!isVerdict(verdict)) return against('did not return { approved, reasons, measurements? }');
  const { approved, reasons, measurements } = verdict;
  const recorded = Object.entries(measurements ?? {})
    .filter(([, value]) => value !== undefined)
    .map(([name, value]): [string, number | string] => [
      wellFormed(name),
      Number.isFinite(value) ? Number(value) + 0 : wellFormed(String(value)),
    ]);
  return {
    approved,
    reasons: approved || reasons.length > 0 ? reasons.map(wellFormed) : ['gave no reason'],
    ...(measurements && { measurements: Object.fromEntries(recorded) }),
  };
}

/** The verdict that `ask` gives, or one against if it fails. Only the caller's `signal` throws. */
export async function hear(
  ask: (signal: AbortSignal) => unknown,
  seconds: number,
  signal?: AbortSignal,
): Promise<Verdict> {
  signal?.throwIfAborted();
  const controller = new AbortController();
  const stop = () => controller.abort();
  const stopped = new Promise<undefined>((resolve) => {
    controller.signal.addEventListener('abort', () => resolve(undefined));
  });
  const deadline = performance.now() + seconds * 1000;
  // A longer delay overflows, and would fire at once.
  const timer = setTimeout(stop, Math.min(seconds * 1000, 2 ** 31 - 1));
  signal?.addEventListener('abort', stop);
  const answer = (async () => verdictOf(await ask(controller.signal)))()
    .catch((error: unknown) => against(`failed: ${messageOf(error)}`))
    .catch(() => against('failed with a value that has no text'));
  const verdict = await Promise.race([answer, stopped]);
  clearTimeout(timer);
  signal?.removeEventListener('abort', stop);
  signal?.throwIfAborted();
  // The timer cannot fire while a synchronous validator runs.
  const late = !verdict || controller.signal.aborted || performance.now() > deadline;
  return late ? against(`timed out after ${seconds} s`) : verdict;
}
