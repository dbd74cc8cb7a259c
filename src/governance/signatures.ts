import { ArgumentError, BackendError } from '../core/errors.js';
import { checkValue, isRecord, rule } from '../core/options.js';
import { encodeText } from '../formats/bytes.js';

/** An Ed25519 key pair. */
export interface SigningKey {
  privateKey: CryptoKey;
  /** Its 32 bytes, in lower-case hexadecimal. */
  publicKey: string;
}

/** Whom a verifier trusts. Each key is 32 bytes, in lower-case hexadecimal. */
export interface PublicKeys {
  ledger: string;
  /** By the validators' names. */
  validators: Record<string, string>;
}

/** What a message is for. It is hashed or signed too, so that none can stand for another. */
export type Domain = 'scenario' | 'verdict' | 'entry' | 'head';

type Bytes = Uint8Array<ArrayBuffer>;

function subtle(): SubtleCrypto {
  if (globalThis.crypto?.subtle) return crypto.subtle;
  throw new BackendError('WebCrypto is missing. Serve the page over HTTPS or from localhost.');
}

const toHex = (bytes: ArrayBuffer) =>
  Array.from(new Uint8Array(bytes), (byte) => byte.toString(16).padStart(2, '0')).join('');

const fromHex = (hex: string) => Uint8Array.from(hex.match(/../g) ?? [], (at) => parseInt(at, 16));

const isHex = (value: unknown, bytes: number): value is string =>
  typeof value === 'string' && value.length === 2 * bytes && /^[\da-f]+$/.test(value);

/** The one JSON text of a value (RFC 8785). */
export async function canonicalJson(value: unknown): Promise<string> {
  // Imported here because it is ESM only, and this library is CommonJS too.
  const { default: canonicalize } = await import('canonicalize');
  return canonicalize(value) ?? 'null';
}

const message = async (domain: Domain, value: unknown) =>
  encodeText(`physics-nemo-ts/${domain}/1\n${await canonicalJson(value)}`);

/** SHA-256, in hexadecimal. */
export const sha256 = async (bytes: Bytes) => toHex(await subtle().digest('SHA-256', bytes));

/** The hash of JSON data. */
export const digest = async (domain: Domain, value: unknown) =>
  sha256(await message(domain, value));

/** The signature of JSON data. */
export const sign = async (key: SigningKey, domain: Domain, value: unknown) =>
  toHex(await subtle().sign('Ed25519', key.privateKey, await message(domain, value)));

/** Whether `signature` is the key's, of this data. */
export async function isSigned(
  publicKey: string,
  domain: Domain,
  value: unknown,
  signature: unknown,
): Promise<boolean> {
  if (!isHex(signature, 64)) return false;
  const key = await subtle().importKey('raw', fromHex(publicKey), 'Ed25519', false, ['verify']);
  return subtle().verify('Ed25519', key, fromHex(signature), await message(domain, value));
}

/** A new key pair. Its private half cannot be exported, but IndexedDB can keep it. */
export async function generateSigningKey(): Promise<SigningKey> {
  const pair = await subtle().generateKey('Ed25519', false, ['sign', 'verify']);
  const publicKey = toHex(await subtle().exportKey('raw', pair.publicKey));
  return { privateKey: pair.privateKey, publicKey };
}

/** Accepts a `SigningKey`. */
export const signingKey = () =>
  rule<SigningKey>(
    'a key from generateSigningKey or loadSigningKeys',
    (key) =>
      isRecord(key) &&
      isHex(key.publicKey, 32) &&
      isRecord(key.privateKey) &&
      key.privateKey.type === 'private' &&
      isRecord(key.privateKey.algorithm) &&
      key.privateKey.algorithm.name === 'Ed25519',
  );

/** What is wrong with a set of public keys, if anything. */
export function faultOfKeys({ ledger, validators }: Record<string, unknown>): string | undefined {
  if (!isRecord(validators) || Object.keys(validators).length === 0) {
    return '"validators" must give at least one public key, by name';
  }
  const owners = new Map<string, string>();
  const named = Object.entries(validators).map(([name, key]) => [`validator "${name}"`, key]);
  for (const [owner, key] of [['the ledger', ledger], ...named] as [string, unknown][]) {
    if (!isHex(key, 32)) return `the key of ${owner} must be 64 lower-case hexadecimal digits`;
    if (owners.has(key))
      return `${owners.get(key)} and ${owner} share a key, but each needs its own`;
    owners.set(key, owner);
  }
  return undefined;
}

/** A checked copy of public keys. */
export function checkKeys(owner: string, keys: PublicKeys): PublicKeys {
  checkValue(owner, 'publicKeys', keys, rule('{ ledger, validators }', isRecord));
  const fault = faultOfKeys({ ...keys });
  if (fault) throw new ArgumentError(`${owner}: ${fault}.`);
  return { ledger: keys.ledger, validators: { ...keys.validators } };
}
