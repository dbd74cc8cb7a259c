// How the ranks on one host divide its cores and GPUs.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { encodeText } from '../formats/bytes.js';
import { crc32 } from '../formats/crc32.js';
import { gatherNumbers, type ProcessGroup } from '../parallel/process-group.js';

const [STATUS, GPUS] = ['/proc/self/status', '/proc/driver/nvidia/gpus'];

/** This rank's threads: its cores, divided among the ranks that the launcher bound to the same ones. */
export function threadsAmong(host: ProcessGroup): number {
  const allowed = existsSync(STATUS)
    ? /^Cpus_allowed:.*/m.exec(readFileSync(STATUS, 'utf8'))?.[0]
    : '';
  const masks = gatherNumbers(host, crc32(encodeText(allowed ?? '')));
  return Math.max(
    1,
    Math.floor(availableParallelism() / masks.filter((mask) => mask === masks[host.rank]).length),
  );
}

/** The one GPU of a rank, among those that it can see, as `CUDA_VISIBLE_DEVICES` names it. */
export function gpuFor(
  localRank: number,
  visible = process.env.CUDA_VISIBLE_DEVICES,
): string | undefined {
  const all = existsSync(GPUS) ? [...readdirSync(GPUS).keys()].map(String) : [];
  const devices = visible?.split(',').filter(Boolean) ?? all;
  return devices[localRank % devices.length];
}
