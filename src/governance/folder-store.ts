import { appendFileSync, fstatSync } from 'node:fs';
import { mkdir, open, readFile, type FileHandle } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import { fileError, removePartials, syncFolder, writeAtomically } from '../core/files.js';
import { checkValue, rule } from '../core/options.js';
import { changedMeanwhile, type LedgerStore } from './store.js';

const HEAD = 'head.json';

/** Accepts a path. */
export const pathRule = () => rule<string>('a path', (at) => typeof at === 'string' && at !== '');

/** A whole file, or `undefined` if there is none. */
export const readIfThere = (path: string) =>
  readFile(path).catch((error: NodeJS.ErrnoException) => {
    if (error.code === 'ENOENT') return undefined;
    throw fileError('read', path, error);
  });

/** A ledger in `folder`, as `ledger.jsonl` and `head.json`. Reading it writes nothing. */
export function folderLedger(folder: string): LedgerStore {
  const root = resolve(checkValue('folderLedger', 'folder', folder, pathRule()));
  const [linesPath, headPath] = [join(root, 'ledger.jsonl'), join(root, HEAD)];

  async function change(edit: (file: FileHandle) => void | Promise<void>, flags: string) {
    let file: FileHandle | undefined;
    try {
      await mkdir(root, { recursive: true });
      await (await open(linesPath, 'a')).close();
      file = await open(linesPath, flags);
      await edit(file);
      await file.sync();
    } catch (error) {
      throw fileError('write', linesPath, error);
    } finally {
      await file?.close();
    }
  }

  return {
    async read() {
      // The head comes first: beside a writer, the lines are then never behind it.
      const head = await readIfThere(headPath);
      return { head, lines: (await readIfThere(linesPath)) ?? new Uint8Array() };
    },
    append: (line, length) =>
      change(({ fd }) => {
        // Synchronous, so that no other writer in this process comes between the two.
        if (fstatSync(fd).size !== length) throw changedMeanwhile(linesPath);
        appendFileSync(fd, line);
      }, 'a'),
    async truncate(length) {
      await change((file) => file.truncate(length), 'r+');
      await removePartials(root, HEAD);
      // Both the file and its folder may be new.
      await Promise.all([root, dirname(root)].map(syncFolder)).catch((error: unknown) => {
        throw fileError('write', root, error);
      });
    },
    writeHead: (head) => writeAtomically(headPath, head),
  };
}
