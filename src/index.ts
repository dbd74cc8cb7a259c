/**
 * The portable entry point: everything that runs in both Node and browsers.
 *
 * @module @org/physics-nemo-ts
 */

export type { Activation } from './backend/fused-kernels.js';
export { type BackendInfo, type BackendName, init, type InitOptions } from './backend/init.js';
export {
  ArgumentError,
  BackendError,
  DataError,
  FormatError,
  PhysicsNemoError,
  ShapeError,
  TrainingError,
} from './core/errors.js';
export type { LongWorkOptions, Progress } from './core/progress.js';
export { checkpoint } from './ops/recompute.js';
export { type RandomSource, Rng, withRng } from './ops/rng.js';

export { Conv2d, type Conv2dOptions } from './nn/conv2d.js';
export {
  FourierEmbedding,
  type FourierEmbeddingOptions,
  PositionalEmbedding,
  type PositionalEmbeddingOptions,
} from './nn/embeddings.js';
export { GroupNorm, type GroupNormOptions } from './nn/group-norm.js';
export type { WeightInit } from './nn/initial-weights.js';
export { Linear, type LinearOptions } from './nn/linear.js';
export { Module, type Persistence, type StateDict } from './nn/module.js';
export { UNetAttention, type UNetAttentionOptions } from './nn/unet-attention.js';
export { UNetBlock, type UNetBlockOptions } from './nn/unet-block.js';

export {
  Conv2dSerializable,
  type Conv2dSerializableOptions,
} from './models/conv2d-serializable.js';
export type { GridType } from './models/unet/position-grid.js';
export {
  type EmbeddingSelector,
  SongUNetPosEmbd,
  type SongUNetPosEmbdOptions,
} from './models/unet/song-unet-pos-embd.js';
export { SongUNet } from './models/unet/song-unet.js';
export type { Resolution, SongUNetOptions, UNetOptions } from './models/unet/unet-options.js';

export type { Sigma } from './diffusion/preconditioning.js';
export {
  SFMEncoderLoss,
  type SFMEncoderLossOptions,
  SFMLoss,
  type SFMLossOptions,
} from './diffusion/sfm/loss.js';
export type { SFMDenoiser, SFMEncoder } from './diffusion/sfm/networks.js';
export {
  type AdaptiveSigmaMax,
  SFMPrecondEmpty,
  SFMPrecondSR,
  type SFMPrecondSROptions,
} from './diffusion/sfm/precond.js';
export {
  sfmEncoderSampler,
  sfmEulerSampler,
  sfmEulerSamplerAdaptiveSigma,
  type SFMNetworks,
  type SFMSamplerOptions,
} from './diffusion/sfm/samplers.js';
export type { SamplerOptions } from './diffusion/solver.js';

export {
  type Bytes,
  loadModel,
  loadModelWeights,
  type SaveOptions,
  serializeModel,
} from './checkpoint/model-bytes.js';
export { type ModuleClass, registerModule } from './checkpoint/registry.js';
export type { ModelFormat } from './formats/model-file.js';

export type { AdamOptions } from './train/adam.js';
export type { EmaOptions } from './train/ema.js';
export {
  cosineSchedule,
  type CosineScheduleOptions,
  type LearningRateSchedule,
  stepDecaySchedule,
  type StepDecayScheduleOptions,
} from './train/learning-rate.js';
export { train } from './train/train.js';
export type {
  CheckpointStore,
  LossPoint,
  TrainingProgress,
  TrainingRecord,
  TrainOptions,
} from './train/training-options.js';

export type { EnsembleScores } from './metrics/ensemble-scores.js';
