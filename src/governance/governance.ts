import { ArgumentError, show } from '../core/errors.js';
import {
  checkValue,
  isRecord,
  listOf,
  object,
  optional,
  positive,
  resolveOptions,
  rule,
} from '../core/options.js';
import {
  DEFAULT_QUORUM,
  LEDGER_VERSION,
  outcomeOf,
  share,
  signEntry,
  type ValidationOutcome,
} from './entry.js';
import { hashScenario } from './hash-scenario.js';
import { appendEntry, openChain, type Chain } from './ledger.js';
import { copyData, copyJson } from './plain-data.js';
import {
  canonicalJson,
  checkKeys,
  isSigned,
  sign,
  signingKey,
  type PublicKeys,
  type SigningKey,
} from './signatures.js';
import { ledgerStore, memoryLedger, type LedgerStore } from './store.js';
import { hear, type GovernancePolicy, type Validator } from './validator.js';

/** Options of {@link ZeroTrustGovernance}. */
export interface ZeroTrustGovernanceOptions<Scenario> {
  /** Each has a name and a key of its own. */
  validators: readonly { validator: Validator<Scenario>; key: SigningKey }[];
  /** Signs the entries and the head. */
  ledgerKey: SigningKey;
  /** Default: a new ledger in memory. */
  store?: LedgerStore;
  /** The share of all the validators that must approve. Default: 0.8. */
  quorum?: number;
  /** JSON data, which validators get as `policy.rules`. */
  rules?: Record<string, unknown>;
  /** How long each validator may take. Default: 60. */
  timeoutSeconds?: number;
}

interface Request {
  id: string;
  metadata?: Record<string, unknown>;
  signal?: AbortSignal;
}

const OWNER = 'ZeroTrustGovernance';

const isName = (value: unknown) => typeof value === 'string' && value !== '';

const isMember = (value: unknown) =>
  isRecord(value) &&
  isRecord(value.validator) &&
  isName(value.validator.name) &&
  typeof value.validator.validate === 'function';

/** Has independent validators judge scenarios, and records their signed verdicts in a ledger. */
export class ZeroTrustGovernance<Scenario> {
  /** Where the ledger is. */
  readonly store: LedgerStore;
  readonly #members: { name: string; validator: Validator<Scenario>; key: SigningKey }[];
  readonly #ledgerKey: SigningKey;
  readonly #policy: GovernancePolicy;
  readonly #timeoutSeconds: number;
  #chain?: Chain;
  #queue: Promise<unknown> = Promise.resolve();

  constructor(options: ZeroTrustGovernanceOptions<Scenario>) {
    const { validators, ledgerKey, store, quorum, rules, timeoutSeconds } = resolveOptions(
      OWNER,
      options,
      {
        validators: listOf(rule('{ validator: { name, validate }, key }', isMember)),
        ledgerKey: signingKey(),
        store: [ledgerStore(), memoryLedger()],
        quorum: [share(), DEFAULT_QUORUM],
        rules: [object(), {}],
        timeoutSeconds: [positive(), 60],
      },
    );
    this.#members = validators.map(({ validator, key }, i) => {
      const { name } = validator;
      if (validators.findIndex((other) => other.validator.name === name) < i) {
        throw new ArgumentError(`${OWNER}: two validators are named ${show(name)}.`);
      }
      checkValue(OWNER, `the key of ${show(name)}`, key, signingKey());
      return { name: copyJson(name, "A validator's name"), validator, key: { ...key } };
    });
    this.store = store;
    this.#ledgerKey = { ...ledgerKey };
    this.#timeoutSeconds = timeoutSeconds;
    const trusted = checkKeys(OWNER, this.publicKeys).validators;
    this.#policy = { quorum, validators: trusted, rules: copyJson(rules, 'rules') };
  }

  /** What a verifier needs. Hand it over by another way than the ledger. */
  get publicKeys(): PublicKeys {
    return {
      ledger: this.#ledgerKey.publicKey,
      validators: Object.fromEntries(this.#members.map(({ name, key }) => [name, key.publicKey])),
    };
  }

  /**
   * Judges the scenario as it is now, and resolves once the outcome is stored. Calls are recorded in
   * the order made. Repeating one gives the recorded outcome, so that a job can resume.
   *
   * @param request - `id` is unique in the ledger, `metadata` is JSON data, and a call that `signal`
   * aborts before its last verdict records nothing.
   */
  async validate(
    scenario: Scenario,
    request: { id: string; metadata?: Record<string, unknown>; signal?: AbortSignal },
  ): Promise<ValidationOutcome> {
    const given = resolveOptions<Request, 'signal'>(`${OWNER}.validate`, request, {
      id: rule('text that is not empty', isName),
      metadata: [object(), {}],
      signal: optional(rule('an AbortSignal', (signal) => signal instanceof AbortSignal)),
    });
    const [id, metadata] = [copyJson(given.id, 'id'), copyJson(given.metadata, 'metadata')];
    const [snapshot, policy] = [copyData(scenario, 'scenario'), this.#policy];
    return this.#inTurn(async (chain) => {
      given.signal?.throwIfAborted();
      const claim = { id, scenarioHash: await hashScenario(snapshot), metadata, policy };
      const recorded = chain.entries.get(id);
      if (recorded) {
        for (const part of ['scenarioHash', 'metadata', 'policy'] as const) {
          if ((await canonicalJson(recorded[part])) === (await canonicalJson(claim[part])))
            continue;
          throw new ArgumentError(
            `${OWNER}: the ledger already has ${show(id)}, with a different ${part}. ` +
              'Use another id, or a new ledger.',
          );
        }
        return outcomeOf(recorded);
      }
      const heard = [];
      // One at a time, so that a slow validator does not use up another's time.
      for (const { name, validator, key } of this.#members) {
        const own = copyData({ snapshot, metadata, policy }, 'scenario');
        const ask = (signal: AbortSignal) =>
          validator.validate(own.snapshot, { metadata: own.metadata, policy: own.policy, signal });
        const verdict = await hear(ask, this.#timeoutSeconds, given.signal);
        heard.push({ verdict: { validator: name, ...verdict }, key });
      }
      const place = { position: chain.entries.size + 1, previous: chain.hash };
      const subject = { version: LEDGER_VERSION, ...place, ...claim };
      const entry = await signEntry(subject, heard, this.#ledgerKey);
      // Until the write is through, what the store holds is not known.
      this.#chain = undefined;
      await appendEntry(this.store, chain, entry, this.#ledgerKey);
      this.#chain = chain;
      return outcomeOf(entry);
    });
  }

  /** Every outcome in the ledger, in order. Like `validate`, it first recovers from any crash. */
  outcomes(): Promise<ValidationOutcome[]> {
    return this.#inTurn(({ entries }) => [...entries.values()].map(outcomeOf));
  }

  #inTurn<T>(work: (chain: Chain) => T | Promise<T>): Promise<T> {
    const result = this.#queue.then(async () => work((this.#chain ??= await this.#open())));
    this.#queue = result.catch(() => undefined);
    return result;
  }

  async #open(): Promise<Chain> {
    // Halves that do not match would write entries that never verify.
    for (const { name, key } of [...this.#members, { name: 'ledgerKey', key: this.#ledgerKey }]) {
      if (await isSigned(key.publicKey, 'head', null, await sign(key, 'head', null))) continue;
      throw new ArgumentError(`${OWNER}: the two keys of ${show(name)} are not a pair.`);
    }
    return openChain(this.store, this.publicKeys, this.#ledgerKey);
  }
}
