import { SFMPrecondEmpty, SFMPrecondSR } from '../diffusion/sfm/precond.js';
import { Conv2dSerializable } from '../models/conv2d-serializable.js';
import { SongUNetPosEmbd } from '../models/unet/song-unet-pos-embd.js';
import { SongUNet } from '../models/unet/song-unet.js';
import { Linear } from '../nn/linear.js';
import { isRecord } from '../core/options.js';
import type { Arguments } from './python-arguments.js';
import type { ModuleClass } from './registry.js';

/** How one of our classes appears in PhysicsNeMo's checkpoints. */
export interface CatalogEntry {
  moduleClass: ModuleClass;
  /** Where PhysicsNeMo 2.1 defines it, below `physicsnemo`. */
  python: string;
  /** Arguments that have no effect in PhysicsNeMo, and no option here. */
  ignored?: readonly string[];
  /** Brings the arguments of a checkpoint up to date. */
  upgrade?: (args: Arguments) => Arguments;
}

/** They belong to a subclass: PhysicsNeMo refuses them in `SongUNetPosEmbd` unless they are off. */
const LEAD_TIME = ['lead_time_mode', 'lead_time_channels', 'lead_time_steps', 'prob_channels'];

/** PhysicsNeMo's training script passes its own switch `learnable` along inside `sigma_max`. */
function withoutLearnable(args: Arguments): Arguments {
  if (!isRecord(args.sigma_max)) return args;
  const { learnable, ...sigmaMax } = args.sigma_max;
  return { ...args, sigma_max: sigmaMax };
}

/**
 * Our classes, by the names in checkpoints. Those are resolved by name alone, since PhysicsNeMo's
 * modules have moved. Only loading and saving import this file, which pulls in every model.
 */
export const catalog = (): Record<string, CatalogEntry> => ({
  Conv2dSerializable: { moduleClass: Conv2dSerializable, python: 'models.diffusion.encoders' },
  Linear: { moduleClass: Linear, python: 'nn.module.fully_connected_layers' },
  SFMPrecondEmpty: { moduleClass: SFMPrecondEmpty, python: 'models.diffusion.sfm_preconditioning' },
  SFMPrecondSR: {
    moduleClass: SFMPrecondSR,
    python: 'models.diffusion.sfm_preconditioning',
    ignored: ['encoder_type', ...LEAD_TIME],
    upgrade: withoutLearnable,
  },
  SongUNet: { moduleClass: SongUNet, python: 'models.diffusion_unets.song_unet' },
  SongUNetPosEmbd: {
    moduleClass: SongUNetPosEmbd,
    python: 'models.diffusion_unets.song_unet',
    ignored: LEAD_TIME,
  },
});
