import { ArgumentError } from '../../core/errors.js';
import { flag, integer, listOf, oneOf, resolveOptions } from '../../core/options.js';
import { meshLevelRule } from '../../graph/icosphere.js';
import { type ActivationChoice, activationRule } from '../../nn/activation.js';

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
  });
  const { processorType, hiddenDim, numAttentionHeads: heads, khopNeighbors } = options;
  if (processorType === 'MessagePassing' || (hiddenDim % heads === 0 && khopNeighbors > 0))
    return options;
  throw new ArgumentError(
    `GraphCastNet: the transformer needs khopNeighbors (${khopNeighbors}) above 0, and ` +
      `numAttentionHeads (${heads}) to divide hiddenDim (${hiddenDim}).`,
  );
}
