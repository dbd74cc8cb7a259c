/**
 * The portable entry point: everything that runs in both Node and browsers.
 *
 * @module @org/physics-nemo-ts
 */

export type { FusedActivation } from './backend/fused-kernels.js';
export { type BackendInfo, type BackendName, init, type InitOptions } from './backend/init.js';
export {
  ArgumentError,
  BackendError,
  DataError,
  DistributedError,
  FormatError,
  PhysicsNemoError,
  ShapeError,
  TrainingError,
  VerificationError,
} from './core/errors.js';
export type { LongWorkOptions, Progress } from './core/progress.js';
export { checkpoint } from './ops/recompute.js';
export { type RandomSource, Rng, withRng } from './ops/rng.js';

export {
  type AngleUnit,
  azimuthalAngle,
  deg2rad,
  geospatialRotation,
  latlon2xyz,
  polarAngle,
  rad2deg,
  xyz2latlon,
} from './graph/geometry.js';
export { type EdgeSet, Graph, type GraphOptions, type MeshGraph } from './graph/graph.js';
export { icosahedralMeshes, type TriangularMesh } from './graph/icosphere.js';
export { getLatLonPartitionSeparators, type Separators } from './graph/partition.js';
export { SphereRemap, type SphereRemapOptions } from './graph/sphere-remap.js';
export { cellToAdj, getFaceCentroids, maxEdgeLength, type Triples } from './graph/triangles.js';

export { type ActivatedOptions, ConvFCLayer } from './nn/activated-layer.js';
export {
  type ActivationChoice,
  type ActivationFunction,
  type ActivationLayer,
  type ActivationName,
  getActivation,
} from './nn/activation.js';
export {
  type ChannelOptions,
  Conv1dFCLayer,
  type Conv1dFCLayerOptions,
  Conv2dFCLayer,
  Conv3dFCLayer,
  type ConvFCLayerOptions,
  ConvNdFCLayer,
  ConvNdKernel1Layer,
} from './nn/conv-fc-layers.js';
export { Conv2d, type Conv2dOptions } from './nn/conv2d.js';
export {
  FourierEmbedding,
  type FourierEmbeddingOptions,
  PositionalEmbedding,
  type PositionalEmbeddingOptions,
} from './nn/embeddings.js';
export { FCLayer, type FCLayerOptions } from './nn/fc-layer.js';
export { GroupNorm, type GroupNormOptions } from './nn/group-norm.js';
export type { WeightInit } from './nn/initial-weights.js';
export { Linear, type LinearOptions } from './nn/linear.js';
export { Mlp, type MlpOptions } from './nn/mlp.js';
export { Module, type Persistence, type StateDict } from './nn/module.js';
export { UNetAttention, type UNetAttentionOptions } from './nn/unet-attention.js';
export { UNetBlock, type UNetBlockOptions } from './nn/unet-block.js';

export {
  Conv2dSerializable,
  type Conv2dSerializableOptions,
} from './models/conv2d-serializable.js';
export { FullyConnected, type FullyConnectedOptions } from './models/fully-connected.js';
export type { UNetExtras, UNetType } from './models/unet/any-unet.js';
export {
  CorrDiffRegressionUNet,
  type CorrDiffRegressionUNetOptions,
} from './models/unet/corrdiff-regression-unet.js';
export { DhariwalUNet } from './models/unet/dhariwal-unet.js';
export type { GridType } from './models/unet/position-grid.js';
export type { EmbeddingSelector } from './models/unet/placement.js';
export { SongUNetPosEmbd, type SongUNetPosEmbdOptions } from './models/unet/song-unet-pos-embd.js';
export { SongUNet } from './models/unet/song-unet.js';
export type { Resolution, SongUNetOptions, UNetOptions } from './models/unet/unet-options.js';

export { AFNO, type AFNOOptions } from './models/afno/afno.js';
export { DistributedAFNO, type DistributedAFNOOptions } from './models/afno/distributed-afno.js';
export { ModAFNO, type ModAFNOOptions } from './models/afno/mod-afno.js';
export type { ModEmbedOptions } from './models/afno/modulation.js';
export { DLWP, type DLWPOptions } from './models/dlwp/dlwp.js';
export { FNO, type FNOOptions } from './models/fno/fno.js';
export { GraphCastNet } from './models/graphcast/graph-cast-net.js';
export type { GraphCastNetOptions } from './models/graphcast/options.js';
export type {
  HEALPixActivation,
  HEALPixBlock,
  HEALPixDecoder,
  HEALPixEncoder,
} from './models/healpix/config.js';
export {
  type HEALPixCoupling,
  HEALPixRecUNet,
  type HEALPixRecUNetOptions,
} from './models/healpix/healpix-rec-unet.js';
export { Fengwu, type FengwuOptions } from './models/transformers/fengwu.js';
export { Pangu, type PanguOptions } from './models/transformers/pangu.js';
export { SwinRNN, type SwinRNNOptions } from './models/transformers/swin-rnn.js';

export {
  RegressionLoss,
  type RegressionNetwork,
  ResidualLoss,
  type ResidualLossOptions,
} from './diffusion/edm/corrdiff-losses.js';
export type {
  Conditioning,
  Denoiser,
  DenoiserLike,
  SuperResolutionDenoiser,
} from './diffusion/edm/denoiser.js';
export type { AugmentPipe, LossOptions } from './diffusion/edm/denoising-loss.js';
export type { Discretization } from './diffusion/edm/discretization.js';
export {
  EDMPrecond,
  type EDMPrecondOptions,
  EDMPrecondSuperResolution,
  type EDMPrecondSuperResolutionOptions,
} from './diffusion/edm/edm-precond.js';
export {
  ConcatConditionWrapper,
  type ConcatConditionWrapperOptions,
  type Condition,
  EDMPreconditioner,
  type EDMPreconditionerOptions,
} from './diffusion/edm/edm-preconditioner.js';
export { EDMLoss, type EDMLossOptions, VELoss, VPLoss } from './diffusion/edm/losses.js';
export {
  deterministicSampler,
  type DeterministicSamplerOptions,
  stochasticSampler,
  type StochasticSamplerOptions,
} from './diffusion/edm/samplers.js';
export {
  type VEOptions,
  VEPrecond,
  type VEPrecondOptions,
  type VPOptions,
  VPPrecond,
  type VPPrecondOptions,
} from './diffusion/edm/score-precond.js';
export { GridPatching2D, type GridPatching2DOptions } from './diffusion/patching/grid-patching.js';
export {
  MultiDiffusion,
  type MultiDiffusionOptions,
} from './diffusion/patching/multi-diffusion.js';
export {
  RandomPatching2D,
  type RandomPatching2DOptions,
} from './diffusion/patching/random-patching.js';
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
export type { Denoise, Guidance, SamplerOptions } from './diffusion/solver.js';

export {
  type Bytes,
  loadModel,
  loadModelWeights,
  type SaveModelOptions,
  serializeModel,
} from './checkpoint/model-bytes.js';
export { type ModuleClass, registerModule } from './checkpoint/registry.js';
export type { ModelFormat } from './formats/model-file.js';

export { Adam, type AdamOptions } from './train/adam.js';
export { CosineAnnealingLR, type CosineAnnealingLROptions } from './train/cosine-annealing.js';
export { Ema, type EmaOptions } from './train/ema.js';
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
export { anomalyCorrelation, patternCorrelation } from './metrics/correlation.js';
export {
  crps,
  type CrpsOptions,
  type EnsembleOptions,
  rankHistogram,
  spreadSkill,
} from './metrics/ensemble.js';
export { type AverageOptions, latitudeWeights, mae, rmse } from './metrics/field-errors.js';
export {
  autocorrelation,
  type AutocorrelationOptions,
  powerSpectrum,
  radialSpectrum,
  type Spectrum,
  type SpectrumOptions,
} from './metrics/spectra.js';
export {
  GeometricL2Loss,
  type GeometricL2LossOptions,
  GraphCastLossFunction,
  type GraphCastLossFunctionOptions,
} from './metrics/sphere-losses.js';

export { cosZenithAngle } from './data/sun.js';
export type { Logger, LoggedMetrics, RunStart, RunStatus } from './train/loggers/logger.js';

export type {
  ChannelMetadata,
  ChannelScale,
  DownscalingDataset,
  DownscalingSample,
} from './data/downscaling/downscaling-dataset.js';
export { NormalizedDataset } from './data/downscaling/normalized-dataset.js';
export type { Channel, FieldSeries, StaticField } from './data/field-series.js';
export type { Grid, Size } from './data/grid.js';
export type { TimeAxis } from './data/time-axis.js';

export {
  type BudgetTerms,
  cflStep,
  type CflTerms,
  conserveMass,
  shallowWaterBudget,
  type WaterBudget,
} from './physics/budgets.js';
export type { Coefficient, Derivatives, Vector } from './physics/derivatives.js';
export { FiniteDifferences, type FiniteDifferencesOptions } from './physics/finite-differences.js';
export type { GridDerivatives } from './physics/grid-derivatives.js';
export { PointDerivatives, type PointField } from './physics/point-derivatives.js';
export {
  advectionDiffusionResidual,
  type AdvectionDiffusionTerms,
  type FlowResidual,
  navierStokesResidual,
  type NavierStokesTerms,
  poissonResidual,
  type PoissonTerms,
} from './physics/residuals.js';
export { shallowWaterResidual, type ShallowWaterTerms } from './physics/shallow-water-residual.js';
export {
  SpectralDerivatives,
  type SpectralDerivativesOptions,
} from './physics/spectral-derivatives.js';
export { timeDerivative, type TimeDerivativeOptions } from './physics/time-derivative.js';
export type { WaterFields } from './physics/water-state.js';

export {
  ShallowWaterSolver,
  type Sea,
  type ShallowWaterSolverOptions,
} from './physics/shallow-water/solver.js';
export type {
  CoastalScenario,
  Forcing,
  ScenarioGenerator,
  ScenarioRequest,
  Side,
  Terrain,
  WaterState,
} from './physics/shallow-water/scenario.js';
export { simulateStorm, type SimulateStormOptions } from './physics/shallow-water/storm.js';
export {
  CoastalDiffusionModel,
  type CoastalLossOptions,
} from './coastal/model/coastal-diffusion-model.js';
export { residualGuidance, type ResidualGuidanceOptions } from './coastal/model/guidance.js';
export type { CoastalDiffusionModelOptions } from './coastal/model/options.js';
export {
  AdaptivePhysicsWeighting,
  type AdaptivePhysicsWeightingOptions,
} from './coastal/model/weighting.js';
export {
  MultiScaleCoastalGenerator,
  type MultiScaleCoastalGeneratorOptions,
  type MultiScaleScenario,
} from './coastal/multi-scale.js';
export type { Asset, Footprint, Point } from './coastal/assets/asset.js';
export { parseAssets, type ParseAssetsOptions } from './coastal/assets/parse-assets.js';
export {
  UncertaintyAwarePlanner,
  type AssetRisk,
  type GroupedScenario,
  type UncertaintyAwarePlannerOptions,
  type RiskAssessment,
  type PlannerSimulateOptions,
} from './coastal/planner/planner.js';
export { riskTableCsv } from './coastal/planner/risk-table.js';
export { type CoastalPolicy, coastalValidators } from './coastal/validators.js';

export type { LedgerEntry, ValidationOutcome } from './governance/entry.js';
export { type ZeroTrustGovernanceOptions, ZeroTrustGovernance } from './governance/governance.js';
export { generateSigningKey, type PublicKeys, type SigningKey } from './governance/signatures.js';
export { type LedgerStore, memoryLedger } from './governance/store.js';
export type { GovernancePolicy, Validator, Verdict } from './governance/validator.js';
export {
  verifyCertificate,
  type VerifyCertificateOptions,
  verifyLedger,
  type VerifyLedgerOptions,
} from './governance/verify.js';

export {
  allGatherV,
  type CollectiveOptions,
  distributedTranspose,
  gatherV,
  indexedAllToAllV,
  reduceLoss,
  scatterV,
} from './parallel/collectives.js';
export { type DistributedFftOptions, distributedIrfft2, distributedRfft2 } from './parallel/fft.js';
export {
  copyToParallelRegion,
  gatherFromParallelRegion,
  reduceFromParallelRegion,
  scatterToParallelRegion,
} from './parallel/mappings.js';
export { type GroupLike, type ProcessGroup, splitSizes } from './parallel/process-group.js';
export { type ShardTensorOptions, ShardTensor } from './parallel/shard-tensor.js';
export { fullyShard, type FullyShardOptions } from './train/fully-shard.js';
export { markModuleAsShared, unmarkModuleAsShared } from './parallel/shared.js';
