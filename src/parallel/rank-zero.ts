// Work that rank 0 does for all, such as on files. Every rank makes the same call, and has the same outcome.
import * as errors from '../core/errors.js';
import { groupOf } from './process-group.js';

const encode = (value: unknown) => new TextEncoder().encode(JSON.stringify(value));
const decode = (bytes: Uint8Array): unknown => JSON.parse(new TextDecoder().decode(bytes));

function rebuilt({ name, message }: Error): Error {
  const type: unknown = Object.entries(errors).find(([key]) => key === name)?.[1];
  return type ? new (type as typeof Error)(message) : Object.assign(new Error(message), { name });
}

/** The bytes that `work` gives on rank 0. If it throws, all ranks throw an error of that type and message. */
export async function bytesFromRankZero(work: () => Promise<Uint8Array>): Promise<Uint8Array> {
  const world = groupOf();
  if (world.size === 1) return work();
  if (world.rank > 0) {
    const failure = world.broadcast(undefined);
    if (failure.length > 0) throw rebuilt(decode(failure) as Error);
    return world.broadcast(undefined);
  }
  let bytes;
  try {
    bytes = await work();
  } catch (error) {
    const name = (error as Error | undefined)?.name ?? 'Error';
    world.broadcast(encode({ name, message: errors.messageOf(error) }));
    throw error;
  }
  world.broadcast(new Uint8Array());
  return world.broadcast(bytes);
}

/** As {@link bytesFromRankZero}, for a result that JSON can hold, or none. */
export async function onRankZero<T>(work: () => Promise<T>): Promise<T> {
  const bytes = await bytesFromRankZero(async () => encode({ result: await work() }));
  return (decode(bytes) as { result: T }).result;
}
