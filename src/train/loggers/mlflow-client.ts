import { ArgumentError, DataError, messageOf } from '../../core/errors.js';
import { isRecord, rule } from '../../core/options.js';
import { watch } from './deadline.js';

const MOST_REPLY_BYTES = 2 ** 24;
const LONGEST_REASON = 300;

/** The address of a server. Addresses are saved and shown, so one that can hold a secret is not. */
export const serverUrl = () =>
  rule<string>(
    'an http or https URL with no query or password (for credentials, set MLFLOW_TRACKING_TOKEN, ' +
      'or MLFLOW_TRACKING_USERNAME and MLFLOW_TRACKING_PASSWORD)',
    (value) =>
      typeof value === 'string' && /^https?:\/\/[^@?#\s]+$/i.test(value) && URL.canParse(value),
  );

/** The `Authorization` header that the environment asks for, and the texts that must not be shown. */
function credentials(): { headers: Record<string, string>; secrets: string[] } {
  const { MLFLOW_TRACKING_USERNAME: user, MLFLOW_TRACKING_PASSWORD: password } = process.env;
  if (user && password) {
    const encoded = Buffer.from(`${user}:${password}`).toString('base64');
    return { headers: { Authorization: `Basic ${encoded}` }, secrets: [encoded, password] };
  }
  const token = process.env.MLFLOW_TRACKING_TOKEN?.trim();
  if (!token) return { headers: {}, secrets: [] };
  if (/[^ -~]/.test(token)) {
    throw new ArgumentError('MLFLOW_TRACKING_TOKEN must be one line of ASCII text.');
  }
  return { headers: { Authorization: `Bearer ${token}` }, secrets: [token] };
}

async function readReply({ body }: Response): Promise<unknown> {
  const chunks = [];
  let size = 0;
  for await (const chunk of (body ?? []) as AsyncIterable<Uint8Array>) {
    if ((size += chunk.length) > MOST_REPLY_BYTES) return undefined;
    chunks.push(chunk);
  }
  try {
    return JSON.parse(Buffer.concat(chunks).toString());
  } catch {
    return undefined;
  }
}

function refusal(status: number, reply: unknown): string {
  if (status === 401 || status === 403) {
    return 'check MLFLOW_TRACKING_TOKEN, or MLFLOW_TRACKING_USERNAME and _PASSWORD, and its allowed hosts';
  }
  if (status >= 300 && status < 400) return 'it redirects, so give the final URL';
  if (isRecord(reply) && typeof reply.message === 'string') return reply.message;
  return status >= 500 ? 'it is out of service' : 'it does not look like an MLflow server';
}

/** Calls MLflow's REST API. */
export class MlflowClient {
  private readonly requests = new Set<AbortController>();
  private cancelled = false;

  constructor(
    private readonly url: string,
    private readonly timeoutSeconds: number,
  ) {}

  /** A POST of `body`, or a GET without one. An error whose code is `tolerated` gives `{}`. */
  async call<Reply>(path: string, body?: object, tolerated?: string): Promise<Partial<Reply>> {
    const { headers, secrets } = credentials();
    const controller = new AbortController();
    if (this.cancelled) controller.abort();
    this.requests.add(controller);
    const exchange = async () => {
      const response = await fetch(`${this.url.replace(/\/+$/, '')}/api/2.0/mlflow/${path}`, {
        method: body ? 'POST' : 'GET',
        headers: { ...headers, 'Content-Type': 'application/json' },
        body: body && JSON.stringify(body),
        redirect: 'manual', // so that nothing goes to a server that the user did not name
        signal: controller.signal,
      });
      return { response, reply: await readReply(response) };
    };
    const failure = (what: string, reason: string) => {
      const safe = secrets.reduce((text, secret) => text.replaceAll(secret, '***'), reason);
      const short = safe.replace(/\p{Cc}+/gu, ' ').slice(0, LONGEST_REASON);
      return new DataError(`${this.url} ${what}: ${short}`);
    };

    const { response, reply } = await watch(exchange(), this.timeoutSeconds, () =>
      controller.abort(),
    )
      .finally(() => this.requests.delete(controller))
      .catch((error: Error & { cause?: { code?: string } }) => {
        if (this.cancelled) throw failure('is too slow', 'the end of the run was not sent');
        const reason = controller.signal.aborted
          ? `no answer in ${this.timeoutSeconds} s`
          : messageOf(error.cause ?? error) || String(error.cause?.code);
        throw failure(
          'cannot be reached',
          `${reason}. Metrics are sent if it is back before the run ends`,
        );
      });
    if (isRecord(reply) && response.ok) return reply as Partial<Reply>;
    if (isRecord(reply) && tolerated && reply.error_code === tolerated) return {};
    throw failure(`answered ${response.status}`, refusal(response.status, reply));
  }

  /** Ends every request, now and later. */
  cancel(): void {
    this.cancelled = true;
    for (const request of this.requests) request.abort();
  }

  /** A part of a reply that MLflow always gives. */
  required(value: unknown): string {
    if (typeof value === 'string') return value;
    throw new DataError(`${this.url} does not answer as an MLflow server does.`);
  }
}
