import { createPrivateKey, createPublicKey, generateKeyPairSync } from 'node:crypto';
import * as fs from 'node:fs/promises';
import { homedir } from 'node:os';
import { basename, dirname, isAbsolute, join, relative, resolve, sep } from 'node:path';
import { ArgumentError, DataError, FormatError, namingFile } from '../core/errors.js';
import {
  fileError,
  listFolder,
  partialPath,
  readBytes,
  syncFolder,
  writeAtomically,
} from '../core/files.js';
import { checkValue, isRecord, listOf, optional, resolveOptions, rule } from '../core/options.js';
import { decodeTypedText } from '../formats/typed-text.js';
import { checkVersion } from '../formats/version.js';
import { pathRule, readIfThere } from './folder-store.js';
import { faultOfKeys, type PublicKeys, type SigningKey } from './signatures.js';

const VERSION = 1;
const PUBLIC_KEYS = 'public-keys.json';

/** Options of {@link loadSigningKeys}. */
export interface LoadSigningKeysOptions {
  /** The validators' names. */
  validators: readonly string[];
  /** `$PHYSICS_NEMO_KEYS`, or else `physics-nemo/keys` in `$XDG_CONFIG_HOME` or `~/.config`. */
  folder?: string;
  /** A folder that will be handed to others, and so must not hold the keys. */
  runFolder?: string;
}

function defaultFolder(): string {
  const { PHYSICS_NEMO_KEYS: own, XDG_CONFIG_HOME: xdg } = process.env;
  if (own) return own;
  // The XDG specification says to ignore a relative path.
  return join(xdg && isAbsolute(xdg) ? xdg : join(homedir(), '.config'), 'physics-nemo', 'keys');
}

/** Where an absolute path leads, even if it or a link's target does not exist yet. */
async function destination(path: string): Promise<string> {
  try {
    return await fs.realpath(path);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'ENOENT' || dirname(path) === path) {
      throw fileError('read', path, error);
    }
    const parent = await destination(dirname(path));
    const target = await fs.readlink(path).catch(() => undefined);
    return target ? destination(resolve(parent, target)) : join(parent, basename(path));
  }
}

/** Throws if `path`, or any folder on the way to it, is in `runFolder`. */
async function checkOutside(path: string, runFolder: string): Promise<void> {
  const run = await destination(resolve(runFolder));
  for (let step = path; ; step = dirname(step)) {
    const way = relative(run, await destination(step));
    if (way.split(sep)[0] !== '..' && !isAbsolute(way)) {
      throw new ArgumentError(
        `The private key ${path} would be inside the run folder ${runFolder}, and be shared with ` +
          'it. Choose a folder for the keys elsewhere, as with PHYSICS_NEMO_KEYS.',
      );
    }
    if (step === dirname(step)) return;
  }
}

async function createKey(path: string): Promise<void> {
  const [folder, temporary] = [dirname(path), partialPath(path)];
  const pem = generateKeyPairSync('ed25519').privateKey.export({ type: 'pkcs8', format: 'pem' });
  try {
    await fs.mkdir(folder, { recursive: true, mode: 0o700 });
    // A folder that holds other things is not ours to close.
    if ((await listFolder(folder)).length === 0) await fs.chmod(folder, 0o700);
    await fs.writeFile(temporary, pem, { flag: 'wx', mode: 0o600, flush: true });
    // Unlike a rename, a link never replaces: of two processes that race, both get the first's key.
    await fs.link(temporary, path).catch((error: NodeJS.ErrnoException) => {
      if (error.code !== 'EEXIST') throw error;
    });
    await syncFolder(folder);
  } catch (error) {
    throw fileError('write', path, error);
  } finally {
    await fs.rm(temporary, { force: true }).catch(() => undefined);
  }
}

async function readKey(path: string): Promise<SigningKey> {
  const pem = Buffer.from(await readBytes(path));
  if (process.platform !== 'win32' && (await fs.stat(path)).mode & 0o077) {
    throw new DataError(`Other users have access to the private key ${path}. Run chmod 600 on it.`);
  }
  try {
    const key = createPrivateKey(pem);
    const der = new Uint8Array(key.export({ type: 'pkcs8', format: 'der' }));
    const { x = '' } = createPublicKey(key).export({ format: 'jwk' });
    return {
      privateKey: await crypto.subtle.importKey('pkcs8', der, 'Ed25519', false, ['sign']),
      publicKey: Buffer.from(x, 'base64url').toString('hex'),
    };
  } catch (error) {
    const message = `Cannot read ${path}: it is not an unencrypted Ed25519 private key in PEM.`;
    throw new FormatError(message, { cause: error });
  }
}

/**
 * Loads the private keys of a ledger and its validators, and creates those that are new. It keeps
 * the public keys of exactly these in `publicKeysFile`, so give each set of validators its own folder.
 */
export async function loadSigningKeys(
  options: LoadSigningKeysOptions,
): Promise<{ ledger: SigningKey; validators: Record<string, SigningKey>; publicKeysFile: string }> {
  const given = resolveOptions<LoadSigningKeysOptions, 'folder' | 'runFolder'>(
    'loadSigningKeys',
    options,
    {
      // They become file names, on systems that ignore case too.
      validators: listOf(
        rule(
          'up to 64 of a-z, 0-9, - and _',
          (n) => typeof n === 'string' && /^[a-z\d_-]{1,64}$/.test(n),
        ),
      ),
      folder: optional(pathRule()),
      runFolder: optional(pathRule()),
    },
  );
  const folder = resolve(given.folder ?? defaultFolder());
  const publicKeysFile = join(folder, PUBLIC_KEYS);
  const names = [...new Set(given.validators)].sort();
  const paths = ['ledger', ...names.map((name) => `validator-${name}`)].map((name) =>
    join(folder, `${name}.pem`),
  );
  for (const path of paths) if (given.runFolder) await checkOutside(path, given.runFolder);

  const before = await readIfThere(publicKeysFile);
  const known = before && (await parsePublicKeys(publicKeysFile, before));
  const byName = new Map(Object.entries(known?.validators ?? {}));
  const published = [known?.ledger, ...names.map((name) => byName.get(name))];
  const keys: SigningKey[] = [];
  for (const [i, path] of paths.entries()) {
    if (!published[i] && !(await readIfThere(path))) await createKey(path);
    const key = (await readIfThere(path)) && (await readKey(path));
    // Going on would overwrite the public key that earlier ledgers need.
    if (!key || (published[i] && published[i] !== key.publicKey)) {
      throw new DataError(
        `${path} is missing, or is not the key that ${publicKeysFile} lists. Restore it, or use ` +
          'another folder for new keys.',
      );
    }
    keys.push(key);
  }

  const [ledger, ...others] = keys;
  if (byName.size !== names.length || published.includes(undefined)) {
    const validators = Object.fromEntries(names.map((name, i) => [name, others[i].publicKey]));
    const file = { version: VERSION, ledger: ledger.publicKey, validators };
    await writeAtomically(publicKeysFile, `${JSON.stringify(file, null, 2)}\n`);
  }
  const validators = Object.fromEntries(names.map((name, i) => [name, others[i]]));
  return { ledger, validators, publicKeysFile };
}

const parsePublicKeys = (path: string, bytes: Uint8Array) =>
  namingFile(path, (): PublicKeys => {
    const text = decodeTypedText(bytes);
    let file: unknown;
    try {
      file = JSON.parse(text);
    } catch {
      // The parser's message quotes the text, which could be a private key.
    }
    if (!isRecord(file)) throw new FormatError(`it is not a JSON object, as ${PUBLIC_KEYS} is`);
    checkVersion(file.version, VERSION);
    const fault = faultOfKeys(file);
    if (fault) throw new FormatError(fault);
    return { ledger: file.ledger, validators: file.validators } as PublicKeys;
  });

/** Reads a file of public keys: by default, the one in the default folder of {@link loadSigningKeys}. */
export async function readPublicKeys(
  path = join(defaultFolder(), PUBLIC_KEYS),
): Promise<PublicKeys> {
  return parsePublicKeys(
    path,
    await readBytes(checkValue('readPublicKeys', 'path', path, pathRule())),
  );
}
