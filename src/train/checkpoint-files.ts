// Snapshots in PhysicsNeMo's layout: `<Class>.0.<epoch>.mdlus` beside `checkpoint.0.<epoch>.pt`.
import { mkdir, open, rename, rm, rmdir } from 'node:fs/promises';
import { join } from 'node:path';
import { identify } from '../checkpoint/blueprint.js';
import { DataError, FormatError, namingFile } from '../core/errors.js';
import {
  fileError,
  listFolder,
  partialPath,
  readBytes,
  removePartials,
  syncFolder,
} from '../core/files.js';
import { readModelFile, writeModelFile } from '../formats/model-file.js';
import { readTorch, writeTorch } from '../formats/torch.js';
import { readZip } from '../formats/zip.js';
import type { Module } from '../nn/module.js';
import { bytesFromRankZero, onRankZero } from '../parallel/rank-zero.js';
import type { Snapshot } from './snapshot.js';

const STATE = 'checkpoint';
const FILE = /^(.+)\.0\.(0|[1-9]\d*)\.(?:mdlus|pt)$/;
/** A folder of files that are all whole, and have yet to be moved out of it. */
const STAGED = /^checkpoint\.0\.\d+\.staged$/;
/** The readers' words for a file that is whole, but not for this release to read. */
const NOT_DAMAGE = /its format version is|which is refused/;

const stateFile = (epoch: number) => `${STATE}.0.${epoch}.pt`;

function unlessMissing(error: NodeJS.ErrnoException): void {
  if (error.code !== 'ENOENT') throw error;
}

/** As PhysicsNeMo names them: by class, with a number where a class occurs twice. */
function modelNames(models: readonly Module[]): string[] {
  const names = models.map((model) => identify(model).name);
  return names.map((name, i) => {
    const earlier = names.slice(0, i).filter((other) => other === name).length;
    return names.indexOf(name) === names.lastIndexOf(name) ? name : `${name}${earlier}`;
  });
}

/** The checkpoints of some models in one folder. Only rank 0 may call the methods, but for `read`. */
export class CheckpointFiles {
  private readonly names: string[];

  constructor(
    readonly folder: string,
    models: readonly Module[],
  ) {
    this.names = modelNames(models);
  }

  /** The path of an epoch's `.pt` file. */
  statePath(epoch: number): string {
    return join(this.folder, stateFile(epoch));
  }

  /** The files of each epoch, newest first. A save that was killed while moving in is finished. */
  async list(): Promise<Map<number, string[]>> {
    let files = await listFolder(this.folder);
    for (const staged of files.filter((file) => STAGED.test(file))) {
      await this.writing(() => this.moveIn(join(this.folder, staged)));
      files = await listFolder(this.folder);
    }
    const epochs = new Map<number, string[]>();
    for (const file of files) {
      const [, name, epoch] = FILE.exec(file) ?? [];
      if (name !== STATE && !this.names.includes(name)) continue;
      epochs.set(Number(epoch), [...(epochs.get(Number(epoch)) ?? []), file]);
    }
    return new Map([...epochs].sort(([a], [b]) => b - a));
  }

  /** Removes what saves that were killed had written so far. */
  sweep(): Promise<void> {
    return removePartials(this.folder, `${STATE}.0.`);
  }

  /**
   * Writes all files or none, even over the same epoch: they go into a folder of their own, and
   * its renaming is the one moment at which the checkpoint comes to exist.
   */
  async write(epoch: number, { models, state }: Snapshot): Promise<void> {
    const staged = join(this.folder, `${STATE}.0.${epoch}.staged`);
    const partial = partialPath(this.statePath(epoch));
    const put = async (name: string, bytes: Uint8Array) => {
      const file = await open(join(partial, name), 'w');
      await file
        .writeFile(bytes)
        .then(() => file.sync())
        .finally(() => file.close());
    };
    try {
      await mkdir(partial, { recursive: true });
      for (const [i, name] of this.names.entries()) {
        await put(`${name}.0.${epoch}.mdlus`, await writeModelFile(models[i], 'mdlus'));
      }
      await put(stateFile(epoch), writeTorch(state));
      await syncFolder(partial);
      await rename(partial, staged);
      await syncFolder(this.folder);
      await this.moveIn(staged);
    } catch (error) {
      await rm(partial, { recursive: true, force: true }).catch(() => undefined);
      throw fileError('write', this.statePath(epoch), error);
    }
  }

  /**
   * Reads one epoch, or gives the error that shows it to be damaged or incomplete. All ranks
   * call it, and parse the bytes that rank 0 reads.
   *
   * @param needsState - PhysicsNeMo writes no `.pt` file when it saves models alone
   */
  async read(epoch: number, files: string[], needsState: boolean): Promise<Snapshot | Error> {
    const parse = async <T>(file: string, reader: (bytes: Uint8Array) => T | Promise<T>) => {
      const path = join(this.folder, file);
      const bytes = await bytesFromRankZero(() => readBytes(path));
      return namingFile(path, () => reader(bytes));
    };
    // PhysicsNeMo saves a plain PyTorch module as a state dict.
    const modelFiles = this.names.map((name) => {
      const [mdlus, pt] = [`${name}.0.${epoch}.mdlus`, `${name}.0.${epoch}.pt`];
      return files.includes(pt) && !files.includes(mdlus) ? pt : mdlus;
    });
    if (modelFiles.some((file) => !files.includes(file)))
      await onRankZero(() => this.checkNotOfOthers(epoch));
    const needed = [...modelFiles, ...(needsState ? [stateFile(epoch)] : [])];
    const absent = needed.find((file) => !files.includes(file));
    if (absent) return new DataError(`${join(this.folder, absent)} is missing.`);
    try {
      const snapshot: Snapshot = { models: [], state: {} };
      if (files.includes(stateFile(epoch))) {
        snapshot.state = await parse(stateFile(epoch), (bytes) => readTorch(readZip(bytes)));
      }
      for (const file of modelFiles) snapshot.models.push(await parse(file, readModelFile));
      return snapshot;
    } catch (error) {
      if (error instanceof FormatError && !NOT_DAMAGE.test(error.message)) return error;
      throw error;
    }
  }

  /** Renames files so that they no longer count as a checkpoint. */
  setAside(files: string[]): Promise<void> {
    return this.writing(async () => {
      for (const path of files.map((file) => join(this.folder, file))) {
        await rename(path, `${path}.damaged`).catch(unlessMissing);
      }
      await syncFolder(this.folder);
    });
  }

  /** Keeps the `keep` complete checkpoints up to `newest`, and removes what is older. */
  async prune(newest: number, keep: number): Promise<void> {
    let kept = 0;
    for (const [epoch, files] of await this.list()) {
      if (epoch > newest) continue;
      if (kept < keep) kept += Number(files.length > this.names.length);
      else for (const file of files) await this.remove(file);
    }
  }

  /** A checkpoint of other classes lacks our files too, but must not be taken for damaged. */
  private async checkNotOfOthers(epoch: number): Promise<void> {
    const others = (await listFolder(this.folder)).flatMap((file) => {
      const [, name, at] = FILE.exec(file) ?? [];
      return Number(at) === epoch && name !== STATE ? [name] : [];
    });
    if (others.every((name) => this.names.includes(name))) return;
    throw new DataError(
      `Checkpoint ${epoch} in ${this.folder} is of ${others.join(', ')}, not of ` +
        `${this.names.join(', ')}. Give the models that were saved, or use another folder.`,
    );
  }

  private remove(file: string): Promise<void> {
    return this.writing(() => rm(join(this.folder, file), { force: true }));
  }

  /** A reader in another process may be doing the same, so a file that has gone is no error. */
  private async moveIn(staged: string): Promise<void> {
    // The `.pt` file goes last, since other programs take it for the sign of a whole checkpoint.
    const isState = (file: string) => Number(file.endsWith('.pt'));
    for (const file of (await listFolder(staged)).sort((a, b) => isState(a) - isState(b))) {
      await rename(join(staged, file), join(this.folder, file)).catch(unlessMissing);
    }
    await syncFolder(this.folder);
    await rmdir(staged).catch(unlessMissing);
  }

  private async writing(work: () => Promise<void>): Promise<void> {
    await work().catch((error: unknown) => {
      throw fileError('write', this.folder, error);
    });
  }
}
