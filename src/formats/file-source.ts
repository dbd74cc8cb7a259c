import { closeSync, fstatSync, openSync, readSync } from 'node:fs';
import { fileError } from '../core/files.js';
import { type ByteSource, checkExtent, endsEarly } from './bytes.js';

const WINDOW_BYTES = 2 ** 16;
const MOST_BYTES_A_CALL = 2 ** 30;

/** An open file, whose every read is checked against its size. */
export class FileSource implements ByteSource {
  readonly size: number;
  private readonly handle: number;
  /** The neighbourhood of the last small read, which spares the next ones a system call. */
  private window: { start: number; bytes: Uint8Array } = { start: 0, bytes: new Uint8Array() };

  constructor(private readonly path: string) {
    this.handle = this.guarded(() => openSync(path, 'r'));
    this.size = fstatSync(this.handle).size;
  }

  bytes(start: number, length: number): Uint8Array {
    checkExtent(start, length, this.size);
    if (length >= WINDOW_BYTES / 4) return this.read(start, length);
    let at = start - this.window.start;
    if (at < 0 || at + length > this.window.bytes.length) {
      this.window = { start, bytes: this.read(start, Math.min(WINDOW_BYTES, this.size - start)) };
      at = 0;
    }
    return this.window.bytes.subarray(at, at + length);
  }

  close(): void {
    closeSync(this.handle);
  }

  private read(start: number, length: number): Uint8Array {
    const bytes = new Uint8Array(length);
    for (let done = 0; done < length;) {
      const part = bytes.subarray(done, done + MOST_BYTES_A_CALL);
      const count = this.guarded(() => readSync(this.handle, part, 0, part.length, start + done));
      if (count === 0) throw endsEarly();
      done += count;
    }
    return bytes;
  }

  private guarded<T>(call: () => T): T {
    try {
      return call();
    } catch (error) {
      throw fileError('read', this.path, error);
    }
  }
}
