import { ArgumentError } from '../../core/errors.js';
import { flag, integer, listOf, oneOf, resolveOptions, rule } from '../../core/options.js';
import { meshLevelRule } from '../../graph/icosphere.js';
import { type ActivationChoice, activationRule } from '../../nn/activation.js';
import { ALONE, groupOf, type ProcessGroup } from '../../parallel/process-group.js';

/** Options of {@link GraphCastNet}. */
export interface GraphCastNetOptions {
  /** How often the icosahedron is refined. Default: 6. */
  meshLevel?: number;
  /** Whether the mesh keeps the long edges of the coarser levels. Default: `true`. */
  multimesh?: boolean;
  /** `[height, width]`. Rows go from -90° to 90°, and columns end at 180°. Default: `[721, 1440]`. */
  inputRes?: readonly number[];
  /** Input channels. Default: 474. */
  inputDimGridNodes?: number;
  /** The features of a mesh node, which are always 3. */
  inputDimMeshNodes?: 3;
  /** The features of an edge, which are always 4. */
  inputDimEdges?: 4;
  /** Output channels. Default: 227. */
  outputDimGridNodes?: number;
  /** Default: `MessagePassing`. */
  processorType?: 'MessagePassing' | 'GraphTransformer';
  /** How many edges away the transformer attends. Default: 32. */
  khopNeighbors?: number;
  /** The transformer's. Default: 4. */
  numAttentionHeads?: number;
  /** At least 3. Default: 16. */
  processorLayers?: number;
  /** In each MLP. Default: 1. */
  hiddenLayers?: number;
  /** Default: 512. */
  hiddenDim?: number;
  /** How a node combines its messages. Default: `sum`. */
  aggregation?: 'sum' | 'mean';
  /** Default: `silu`. */
  activationFn?: ActivationChoice;
  /** Both are the same here. Default: `LayerNorm`. */
  normType?: 'LayerNorm' | 'TELayerNorm';
  /** Splits each edge MLP's first layer in three, which is faster. Default: `false`. */
  doConcatTrick?: boolean;
  /** Computes each MLP again in the backward pass, to save memory. Default: `false`. */
  recomputeActivation?: boolean;
  /** The number of ranks that share out the graphs. No partition option is saved. Default: 1. */
  partitionSize?: number;
  /** The group of those ranks. Default: `null`, for all ranks. */
  partitionGroupName?: string | null;
  /** Shares out nodes by latitude and longitude, instead of by number. Default: `false`. */
  useLatLonPartitioning?: boolean;
  /** Whether the input has only this rank's `gridPoints`. Default: `false`. */
  expectPartitionedInput?: boolean;
  /** Whether only rank 0's input is read, and sent to the others. Default: `false`. */
  globalFeaturesOnRank0?: boolean;
  /** Whether the output is the whole grid, instead of this rank's `gridPoints`. Default: `true`. */
  produceAggregatedOutput?: boolean;
  /** Whether every rank gets that whole, instead of rank 0 alone. Default: `true`. */
  produceAggregatedOutputOnAllRanks?: boolean;
}

const partitionRules = () =>
  ({
    partitionSize: [integer(), 1],
    partitionGroupName: [
      rule<string | null>("a group's name", (name) => name === null || typeof name === 'string'),
      null,
    ],
    useLatLonPartitioning: [flag(), false],
    expectPartitionedInput: [flag(), false],
    globalFeaturesOnRank0: [flag(), false],
    produceAggregatedOutput: [flag(), true],
    produceAggregatedOutputOnAllRanks: [flag(), true],
  }) as const;

type PartitionKey = keyof ReturnType<typeof partitionRules>;
/** How one run spreads the model over ranks. */
export type PartitionOptions = Required<Pick<GraphCastNetOptions, PartitionKey>>;
/** What the model is, and files hold. */
export type NetworkOptions = Required<Omit<GraphCastNetOptions, PartitionKey>>;

/** The options without those of the partition. */
export const networkOptions = (options: NetworkOptions) =>
  Object.fromEntries(
    Object.entries(options).filter(([key]) => !(key in partitionRules())),
  ) as NetworkOptions;

/** The ranks that share out the graphs. Throws if the options cannot be met. */
export function partitionGroup(options: Required<GraphCastNetOptions>): ProcessGroup {
  const { partitionSize, partitionGroupName: name } = options;
  const refusal = (reason: string) => new ArgumentError(`GraphCastNet: ${reason}.`);
  if (options.expectPartitionedInput && options.globalFeaturesOnRank0)
    throw refusal('set only one of expectPartitionedInput and globalFeaturesOnRank0');
  if (partitionSize === 1) return ALONE;
  if (options.processorType === 'GraphTransformer')
    throw refusal(
      'the GraphTransformer cannot be partitioned. Use MessagePassing, or partitionSize 1',
    );
  const group = groupOf(name ?? undefined);
  if (group.size === partitionSize) return group;
  throw refusal(
    `partitionSize is ${partitionSize}, but the size of ${name === null ? 'the job' : `the group ${name}`} is ${group.size}. ` +
      'Call DistributedManager.initialize() on that many ranks, or set partitionGroupName to a group of that size',
  );
}

/** Checks the options, and fills in their defaults. */
export function resolveGraphCast(given: GraphCastNetOptions): Required<GraphCastNetOptions> {
  const options = resolveOptions('GraphCastNet', given, {
    meshLevel: [meshLevelRule(), 6],
    multimesh: [flag(), true],
    inputRes: [listOf(integer(), 2, 2), [721, 1440]],
    inputDimGridNodes: [integer(), 474],
    inputDimMeshNodes: [oneOf([3]), 3],
    inputDimEdges: [oneOf([4]), 4],
    outputDimGridNodes: [integer(), 227],
    processorType: [oneOf(['MessagePassing', 'GraphTransformer']), 'MessagePassing'],
    khopNeighbors: [integer(0), 32],
    numAttentionHeads: [integer(), 4],
    processorLayers: [integer(3), 16],
    hiddenLayers: [integer(), 1],
    hiddenDim: [integer(), 512],
    aggregation: [oneOf(['sum', 'mean']), 'sum'],
    activationFn: [activationRule(), 'silu'],
    normType: [oneOf(['LayerNorm', 'TELayerNorm']), 'LayerNorm'],
    doConcatTrick: [flag(), false],
    recomputeActivation: [flag(), false],
    ...partitionRules(),
  });
  const { processorType, hiddenDim, numAttentionHeads: heads, khopNeighbors } = options;
  if (processorType === 'MessagePassing' || (hiddenDim % heads === 0 && khopNeighbors > 0))
    return options;
  throw new ArgumentError(
    `GraphCastNet: the transformer needs khopNeighbors (${khopNeighbors}) above 0, and ` +
      `numAttentionHeads (${heads}) to divide hiddenDim (${hiddenDim}).`,
  );
}
