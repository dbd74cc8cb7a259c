// Each process makes a lock file of its own, and only then looks for others. So of two that start
// together at least one sees the other, and a dead holder's file can be removed without a race.
import { createHash } from 'node:crypto';
import * as fs from 'node:fs';
import { hostname } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { DataError } from '../core/errors.js';
import { fileError, listFolder, removePartials } from '../core/files.js';
import { onFirstRank } from './ranks.js';
import type { RunFolder } from './run-folder.js';

const [HEARTBEAT_SECONDS, STALE_SECONDS] = [5, 60];
const ATTEMPTS = 4;
/** The name says it all (process, start, machine, call, host), so no lock is ever half written. */
const LOCK = /^\.lock-([1-9]\d*)-(\d+)-([\da-f]+)-[\da-f]+@(.*)$/;

/** The result of a call that may fail to no harm. */
function attempt<T>(call: () => T): T | undefined {
  try {
    return call();
  } catch {
    return undefined;
  }
}

/** The same wherever a process id means the same: it changes with a reboot or a container. */
function machineId(): string {
  const boot = attempt(() => fs.readFileSync('/proc/sys/kernel/random/boot_id', 'utf8'));
  const container = attempt(() => fs.readlinkSync('/proc/self/ns/pid'));
  const identity = [boot ?? hostname(), container].join();
  return createHash('sha256').update(identity).digest('hex').slice(0, 12);
}

/** What Linux knows of a process. */
function statusOf(pid: number): { state: string; start: string } | undefined {
  const text = attempt(() => fs.readFileSync(`/proc/${pid}/stat`, 'utf8'));
  const fields = text?.slice(text.lastIndexOf(')') + 2).split(' ');
  return fields && { state: fields[0], start: fields[19] };
}

function isRunning(pid: number, start: string): boolean {
  const status = statusOf(pid);
  // A killed process stays a zombie until its parent asks, and later its id is used again.
  if (status) return !'ZX'.includes(status.state) && status.start === start;
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'EPERM';
  }
}

/** Says who else holds the folder, if anyone, and removes the locks of the dead. */
function otherHolder(folder: string, own: string): string | undefined {
  const touched = (name: string) => attempt(() => fs.statSync(join(folder, name)).mtimeMs) ?? 0;
  for (const name of fs.readdirSync(folder)) {
    const [, pid, start, machine, host] = LOCK.exec(name) ?? [];
    if (!pid || name === own) continue;
    if (machine !== machineId()) {
      // Both times are the file system's, so the hosts' clocks need not agree.
      if (touched(own) - touched(name) < STALE_SECONDS * 1000) {
        return `process ${pid} on ${host}, whose lock lapses ${STALE_SECONDS} s after it ends`;
      }
    } else if (isRunning(Number(pid), start)) {
      const here = Number(pid) === process.pid;
      return here ? `another call in this process (${pid})` : `process ${pid} on ${host}`;
    }
    fs.rmSync(join(folder, name), { force: true });
  }
  return undefined;
}

/** Removes `folder` and its parents up to `top`, as far as they are empty. */
function removeEmpty(folder: string, top: string): void {
  for (let path = folder; path.length >= top.length; path = dirname(path)) {
    attempt(() => fs.rmdirSync(path));
  }
}

/** Takes the lock, and gives the function that lets it go. */
async function acquire({ path }: RunFolder): Promise<() => void> {
  const folder = resolve(path);
  const identity = [process.pid, statusOf(process.pid)?.start ?? 0, machineId()].join('-');
  const host = hostname().replace(/[^\w.-]/g, '_');
  const name = `.lock-${identity}-${crypto.randomUUID().slice(0, 8)}@${host}`;
  const file = join(folder, name);
  let created: string | undefined;
  const beat = () => attempt(() => fs.writeFileSync(file, '\n', { flag: 'r+' }));
  const heartbeat = setInterval(beat, HEARTBEAT_SECONDS * 1000).unref();
  const release = () => {
    clearInterval(heartbeat);
    attempt(() => fs.rmSync(file));
    if (created) removeEmpty(folder, created);
  };
  try {
    for (let tries = 1; ; tries++) {
      created = fs.mkdirSync(folder, { recursive: true }) ?? created;
      fs.writeFileSync(file, '');
      const holder = otherHolder(folder, name);
      if (!holder) break;
      if (tries === ATTEMPTS) {
        throw new DataError(`${path} is in use by ${holder}. Wait for it, or use another folder.`);
      }
      // The other may be starting too, and have seen this one.
      fs.rmSync(file);
      await sleep(10 + 40 * Math.random());
    }
  } catch (error) {
    release();
    throw fileError('write', path, error);
  }
  return release;
}

/**
 * Runs `work` as the only writer in a run's folder, once what killed writers left is removed. If
 * the folder is new and `work` leaves it empty, it is removed too. Rank 0 holds the lock for a whole job.
 */
export async function withRunLock<T>(folder: RunFolder, work: () => Promise<T>): Promise<T> {
  let release: (() => void) | undefined;
  try {
    await onFirstRank(async () => {
      release = await acquire(folder);
      await removePartials(folder.path);
      await removePartials(folder.checkpoints);
      for (const name of await listFolder(folder.checkpoints)) {
        const stage = join(folder.checkpoints, name);
        if (attempt(() => fs.lstatSync(stage).isDirectory())) await removePartials(stage);
      }
    });
    return await work();
  } finally {
    release?.();
  }
}
