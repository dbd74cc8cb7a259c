import { isRecord } from '../core/options.js';

/** Constructor arguments or options, by name. */
export type Arguments = Record<string, unknown>;

/** Arguments whose Python names have capitals. */
const CAPITALISED: Record<string, string> = { nGridChannels: 'N_grid_channels', m: 'M' };

/** Arguments that only mean something to PyTorch. */
const TORCH_ONLY = ['use_fp16', 'use_apex_gn', 'use_te', 'amp_mode', 'profile_mode'];

function renameKeys(record: Arguments, rename: (key: string) => string): Arguments {
  const isPlain = (value: unknown): value is Arguments => isRecord(value) && !('dispose' in value);
  const renamed = (value: unknown): unknown => {
    if (Array.isArray(value)) return value.map(renamed);
    return isPlain(value) ? renameKeys(value, rename) : value;
  };
  // Hydra's own keys, such as `_target_`, stay as they are.
  const entries = Object.entries(record).map(
    ([key, value]) => [key.startsWith('_') ? key : rename(key), renamed(value)] as const,
  );
  return Object.fromEntries(entries);
}

/** Our options as PhysicsNeMo's arguments. */
export const toPython = (options: Arguments) =>
  renameKeys(
    options,
    (key) => CAPITALISED[key] ?? key.replace(/[A-Z]/g, (c) => `_${c.toLowerCase()}`),
  );

/** PhysicsNeMo's arguments as our options. `None` means the default. */
export function fromPython(args: Arguments, ignored: readonly string[] = []): Arguments {
  const kept = Object.entries(args).filter(
    ([key, value]) => value !== null && !TORCH_ONLY.includes(key) && !ignored.includes(key),
  );
  return renameKeys(Object.fromEntries(kept), (key) =>
    key.toLowerCase().replace(/_(.)/g, (_, letter: string) => letter.toUpperCase()),
  );
}
