import { CoastalDiffusionModel } from '../coastal/model/coastal-diffusion-model.js';
import { isRecord } from '../core/options.js';
import { EDMPrecond, EDMPrecondSuperResolution } from '../diffusion/edm/edm-precond.js';
import { ConcatConditionWrapper, EDMPreconditioner } from '../diffusion/edm/edm-preconditioner.js';
import { VEPrecond, VPPrecond } from '../diffusion/edm/score-precond.js';
import { SFMPrecondEmpty, SFMPrecondSR } from '../diffusion/sfm/precond.js';
import { AFNO } from '../models/afno/afno.js';
import { DistributedAFNO } from '../models/afno/distributed-afno.js';
import { ModAFNO } from '../models/afno/mod-afno.js';
import { Conv2dSerializable } from '../models/conv2d-serializable.js';
import { DLWP } from '../models/dlwp/dlwp.js';
import { FNO } from '../models/fno/fno.js';
import { FullyConnected } from '../models/fully-connected.js';
import { GraphCastNet } from '../models/graphcast/graph-cast-net.js';
import { HEALPixRecUNet } from '../models/healpix/healpix-rec-unet.js';
import { Fengwu } from '../models/transformers/fengwu.js';
import { Pangu } from '../models/transformers/pangu.js';
import { SwinRNN } from '../models/transformers/swin-rnn.js';
import { CorrDiffRegressionUNet } from '../models/unet/corrdiff-regression-unet.js';
import { DhariwalUNet } from '../models/unet/dhariwal-unet.js';
import { SongUNetPosEmbd } from '../models/unet/song-unet-pos-embd.js';
import { SongUNet } from '../models/unet/song-unet.js';
import {
  Conv1dFCLayer,
  Conv2dFCLayer,
  Conv3dFCLayer,
  ConvNdFCLayer,
  ConvNdKernel1Layer,
} from '../nn/conv-fc-layers.js';
import { FCLayer } from '../nn/fc-layer.js';
import { Linear } from '../nn/linear.js';
import { Mlp } from '../nn/mlp.js';
import { forHydra } from './hydra-targets.js';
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
  /** PhysicsNeMo's version of the class's checkpoints. Default: 0.1.0. */
  version?: string;
  /**
   * For a class with several entries: the arguments to save under this one, if it is the right one.
   */
  saves?: (args: Arguments) => Arguments | undefined;
}

/** They belong to a subclass: PhysicsNeMo refuses them in `SongUNetPosEmbd` unless they are off. */
const LEAD_TIME = ['lead_time_mode', 'lead_time_channels', 'lead_time_steps', 'prob_channels'];

/** PhysicsNeMo's training script passes its own switch `learnable` along inside `sigma_max`. */
function withoutLearnable(args: Arguments): Arguments {
  if (!isRecord(args.sigma_max)) return args;
  const { learnable, ...sigmaMax } = args.sigma_max;
  return { ...args, sigma_max: sigmaMax };
}

const UNETS = 'models.diffusion_unets';
const LAYERS = 'nn.module.fully_connected_layers';
const LEGACY = 'diffusion.preconditioners.legacy';
const SFM = 'models.diffusion.sfm_preconditioning';
/** The regression network took these before its version 0.2.0, and never used them. */
const UNUSED_BY_REGRESSION = ['img_channels', 'sigma_min', 'sigma_max', 'sigma_data', ...LEAD_TIME];

/** How PhysicsNeMo stored and spread its graphs. The weights are the same whatever they were. */
const GRAPH_PLUMBING = [
  ...['encoder', 'processor', 'decoder'].map((part) => `use_cugraphops_${part}`),
  'partition_size',
  'partition_group_name',
  'use_lat_lon_partitioning',
  'expect_partitioned_input',
  'global_features_on_rank_0',
  'produce_aggregated_output',
  'produce_aggregated_output_on_all_ranks',
  'graph_backend',
];

const entry = (moduleClass: ModuleClass, python: string, rest: Partial<CatalogEntry> = {}) => ({
  moduleClass,
  python,
  ...rest,
});

/**
 * Our classes, by the names in checkpoints. Those are resolved by name alone, since PhysicsNeMo's
 * modules have moved. A class is saved under its first entry that takes it.
 * Only loading and saving import this file, which pulls in every model.
 */
export const catalog = (): Record<string, CatalogEntry> => ({
  AFNO: entry(AFNO, 'models.afno.afno'),
  // PhysicsNeMo has no such class.
  CoastalDiffusionModel: entry(CoastalDiffusionModel, 'models.coastal'),
  ConcatConditionWrapper: entry(ConcatConditionWrapper, 'diffusion.utils.model_wrappers'),
  Conv1dFCLayer: entry(Conv1dFCLayer, LAYERS, { ignored: ['weight_norm'] }),
  Conv2dFCLayer: entry(Conv2dFCLayer, LAYERS),
  Conv2dSerializable: entry(Conv2dSerializable, 'models.diffusion.encoders'),
  Conv3dFCLayer: entry(Conv3dFCLayer, LAYERS),
  ConvNdFCLayer: entry(ConvNdFCLayer, LAYERS),
  ConvNdKernel1Layer: entry(ConvNdKernel1Layer, LAYERS),
  CorrDiffRegressionUNet: entry(CorrDiffRegressionUNet, `${UNETS}.unet`, {
    ignored: UNUSED_BY_REGRESSION,
    version: '0.2.0',
  }),
  DhariwalUNet: entry(DhariwalUNet, `${UNETS}.dhariwal_unet`),
  // Its weights are an AFNO's, which those of PhysicsNeMo's class of this name are not.
  DistributedAFNO: entry(DistributedAFNO, 'models.afno.distributed.afno'),
  DLWP: entry(DLWP, 'models.dlwp.dlwp'),
  EDMPrecond: entry(EDMPrecond, LEGACY, { ignored: LEAD_TIME }),
  EDMPreconditioner: entry(EDMPreconditioner, 'diffusion.preconditioners.preconditioners'),
  EDMPrecondSuperResolution: entry(EDMPrecondSuperResolution, LEGACY, {
    ignored: LEAD_TIME,
    saves: ({ scale_cond_input: scaled, ...args }) => (scaled ? undefined : args),
  }),
  // Its former name, under which it scaled the condition unless told not to.
  EDMPrecondSR: entry(EDMPrecondSuperResolution, LEGACY, {
    ignored: ['img_channels', ...LEAD_TIME],
    upgrade: (args) => ({ scale_cond_input: true, ...args }),
    saves: (args) => ({ img_channels: args.img_out_channels, ...args }),
  }),
  FCLayer: entry(FCLayer, LAYERS),
  Fengwu: entry(Fengwu, 'models.fengwu.fengwu'),
  FNO: entry(FNO, 'models.fno.fno'),
  FullyConnected: entry(FullyConnected, 'models.mlp.fully_connected'),
  GraphCastNet: entry(GraphCastNet, 'models.graphcast.graph_cast_net', { ignored: GRAPH_PLUMBING }),
  HEALPixRecUNet: entry(HEALPixRecUNet, 'models.dlwp_healpix.HEALPixRecUNet', {
    ignored: ['enable_nhwc', 'enable_healpixpad'],
    version: '0.2.0',
    saves: forHydra,
  }),
  Linear: entry(Linear, LAYERS),
  Mlp: entry(Mlp, 'nn.module.mlp_layers'),
  ModAFNO: entry(ModAFNO, 'models.afno.modafno'),
  Pangu: entry(Pangu, 'models.pangu.pangu'),
  SFMPrecondEmpty: entry(SFMPrecondEmpty, SFM),
  SFMPrecondSR: entry(SFMPrecondSR, SFM, {
    ignored: ['encoder_type', ...LEAD_TIME],
    upgrade: withoutLearnable,
  }),
  SongUNet: entry(SongUNet, `${UNETS}.song_unet`),
  SongUNetPosEmbd: entry(SongUNetPosEmbd, `${UNETS}.song_unet`, { ignored: LEAD_TIME }),
  SwinRNN: entry(SwinRNN, 'models.swinvrnn.swinvrnn'),
  // The former name of CorrDiffRegressionUNet.
  UNet: entry(CorrDiffRegressionUNet, `${UNETS}.unet`, { ignored: UNUSED_BY_REGRESSION }),
  VEPrecond: entry(VEPrecond, LEGACY, { ignored: LEAD_TIME }),
  VPPrecond: entry(VPPrecond, LEGACY, { ignored: LEAD_TIME }),
});
