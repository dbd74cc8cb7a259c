import { isRecord } from '../core/options.js';
import { classOf } from '../models/healpix/config.js';
import type { Arguments } from './python-arguments.js';

const LAYERS = 'physicsnemo.models.dlwp_healpix.layers';

function moduleOf(name: string): string {
  if (/^(Capped|HEALPix)/.test(name)) return 'physicsnemo.nn';
  return /(LU|^Tanh)$/.test(name) ? 'torch.nn' : LAYERS;
}

function withPaths(part: unknown): unknown {
  if (!isRecord(part)) return part;
  const entries = Object.entries(part).map(([key, value]) => {
    if (key !== '_target_') return [key, withPaths(value)];
    const name = classOf(String(value));
    return [key, `${moduleOf(name)}.${name}`];
  });
  return Object.fromEntries(entries);
}

/** HEALPix arguments with whole `_target_` paths, which Hydra needs in order to build them. */
export function forHydra(args: Arguments): Arguments {
  const side = (part: unknown, name: string) =>
    withPaths({ ...(part as Arguments), _target_: name, _recursive_: false });
  return {
    ...args,
    encoder: side(args.encoder, 'UNetEncoder'),
    decoder: side(args.decoder, 'UNetDecoder'),
  };
}
