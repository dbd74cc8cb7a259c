// Where a Zarr store's documents and chunks come from: a folder, or a web server.
import { open, readdir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { DataError, FormatError, messageOf } from '../core/errors.js';
import { fileError } from '../core/files.js';
import { checkExtent, decodeText, encodeText, endsEarly, joinBytes } from './bytes.js';

/** A part of a value: from an offset, or at its end. */
export type ByteRange = { offset: number; length: number } | { suffixLength: number };

/** Values by keys such as `t2m/0.0.0`. */
export interface ZarrStore {
  /** `undefined` if there is no such key. A value of more than `most` bytes is refused. */
  get(key: string, most: number, range?: ByteRange): Promise<Uint8Array | undefined>;
  /** The folders within a group. A server cannot tell. */
  list?(group: string): Promise<string[]>;
}

const MARKERS = ['zarr.json', '.zmetadata', '.zgroup', '.zarray'];
const SILENCE_MS = 30_000;
const RETRY_DELAYS_MS = [100, 500];

/** Whether `path` is an http or https URL. */
export const isUrl = (path: string) => /^https?:\/\//i.test(path);

/** A URL without the password or the query, which may hold a token. Anything else as it is. */
export const withoutSecrets = (path: string) =>
  isUrl(path) ? path.replace(/[?#].*/s, '').replace(/\/\/[^/]*@/, '//') : path;

function checkSize(key: string, size: number, most: number): void {
  if (size > most) throw new FormatError(`${key} is larger than its limit of ${most} bytes`);
}

function extentOf(size: number, range: ByteRange = { offset: 0, length: size }) {
  const [start, length] =
    'offset' in range
      ? [range.offset, range.length]
      : [size - range.suffixLength, range.suffixLength];
  checkExtent(start, length, size);
  return { start, length };
}

function folderStore(folder: string): ZarrStore {
  const get: ZarrStore['get'] = async (key, most, range) => {
    const path = join(folder, key);
    try {
      const entry = await stat(path);
      // Opening a pipe would wait for ever.
      if (!entry.isFile()) throw new FormatError(`${key} is not a file`);
      const { start, length } = extentOf(entry.size, range);
      checkSize(key, length, most);
      const [bytes, file] = [new Uint8Array(length), await open(path)];
      try {
        for (let done = 0; done < length;) {
          const part = Math.min(length - done, 2 ** 30);
          const { bytesRead } = await file.read(bytes, done, part, start + done);
          if (bytesRead === 0) throw endsEarly();
          done += bytesRead;
        }
      } finally {
        await file.close();
      }
      return bytes;
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException;
      if (code === 'ENOENT' || code === 'ENOTDIR') return undefined;
      throw fileError('read', path, error);
    }
  };
  const list = async (group: string) => {
    const path = join(folder, group);
    const entries = await readdir(path, { withFileTypes: true }).catch((error: unknown) => {
      throw fileError('read', path, error);
    });
    return entries.flatMap((entry) => (entry.isFile() ? [] : [entry.name])).sort();
  };
  return { get, list };
}

/** One request. A failure that may pass is thrown as it is, and any other as one of ours. */
async function download(url: URL, most: number, silenceMs: number, range?: ByteRange) {
  const [key, controller] = [url.pathname, new AbortController()];
  const silence = new Error(`the server sent nothing for ${silenceMs / 1000} s`);
  const timer = setTimeout(() => controller.abort(silence), silenceMs);
  try {
    const headers = new Headers();
    if (range) {
      const [first, last] =
        'offset' in range
          ? [range.offset, range.offset + range.length - 1]
          : ['', range.suffixLength];
      headers.set('Range', `bytes=${first}-${last}`);
    }
    const response = await fetch(url, { headers, signal: controller.signal });
    const { status } = response;
    if (status === 404) return undefined;
    if (!response.ok) {
      const problem = `the server answered ${status} ${response.statusText}`.trim();
      if (status >= 500 || status === 429) throw new Error(problem);
      throw new DataError(`Cannot read ${withoutSecrets(url.href)}: ${problem}.`);
    }
    const parts: Uint8Array[] = [];
    let size = 0;
    for await (const part of (response.body ?? []) as AsyncIterable<Uint8Array>) {
      checkSize(key, (size += part.length), most);
      parts.push(part);
      timer.refresh();
    }
    // A simple server ignores the range, and sends everything.
    const { start, length } = extentOf(size, status === 206 ? undefined : range);
    const bytes = joinBytes(parts);
    return length === size ? bytes : bytes.slice(start, start + length);
  } finally {
    clearTimeout(timer);
    controller.abort();
  }
}

function urlStore(address: string, silenceMs: number): ZarrStore {
  if (!URL.canParse(address) || new URL(address).username || new URL(address).password) {
    const problem = 'it is not a valid URL, or has a name and password in it';
    throw new DataError(`Cannot read ${withoutSecrets(address)}: ${problem}.`);
  }
  const get: ZarrStore['get'] = async (key, most, range) => {
    const url = new URL(address);
    const path = key.split('/').map((part) => encodeURIComponent(decodeText(encodeText(part))));
    url.pathname = [url.pathname.replace(/\/$/, ''), ...path].join('/');
    for (let attempt = 0; ; attempt++) {
      try {
        return await download(url, most, silenceMs, range);
      } catch (error) {
        if (error instanceof DataError || error instanceof FormatError) throw error;
        if (attempt === RETRY_DELAYS_MS.length) {
          const reason = messageOf((error as Error).cause ?? error) || 'the connection failed';
          throw new DataError(`Cannot read ${withoutSecrets(url.href)}: ${reason}.`, {
            cause: error,
          });
        }
        await sleep(RETRY_DELAYS_MS[attempt]);
      }
    }
  };
  return { get };
}

/** The store in a folder or at a URL. A request is given up after `silenceMs` without a byte. */
export const zarrStore = (path: string, silenceMs = SILENCE_MS): ZarrStore =>
  isUrl(path) ? urlStore(path, silenceMs) : folderStore(path);

/** Whether `path` is a folder that holds a Zarr group or array, or a URL, which can be nothing else. */
export async function isZarrStore(path: string): Promise<boolean> {
  if (isUrl(path)) return true;
  const found = MARKERS.map((name) => stat(join(path, name)).catch(() => undefined));
  return (await Promise.all(found)).some((entry) => entry?.isFile());
}
