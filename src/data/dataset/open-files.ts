import type { ArrayFile } from '../../formats/array-file.js';

/** Far below the usual limit on open files. */
const MOST_OPEN = 32;

/** Opens the files of a long list as they are needed, and closes those that were used longest ago. */
export class OpenFiles {
  private readonly entries = new Map<string, { file: Promise<ArrayFile>; users: number }>();

  constructor(private readonly open: (path: string) => Promise<ArrayFile>) {}

  /** Lends an open file to `use`. */
  async lend<T>(path: string, use: (file: ArrayFile) => T | Promise<T>): Promise<T> {
    const entry = this.entries.get(path) ?? { file: this.open(path), users: 0 };
    this.entries.delete(path);
    this.entries.set(path, entry);
    entry.users++;
    try {
      return await use(await entry.file);
    } finally {
      entry.users--;
      this.trim(MOST_OPEN);
    }
  }

  /** Closes all that are not in use. */
  close(): void {
    this.trim(0);
  }

  private trim(most: number): void {
    for (const [path, { file, users }] of this.entries) {
      if (this.entries.size <= most) return;
      if (users > 0) continue;
      this.entries.delete(path);
      file.then((open) => open.close()).catch(() => undefined);
    }
  }
}
