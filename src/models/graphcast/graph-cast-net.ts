import * as tf from '@tensorflow/tfjs-core';
import { ArgumentError } from '../../core/errors.js';
import { checkValue, flag, integer } from '../../core/options.js';
import { Graph, graphCastGrid, type MeshGraph } from '../../graph/graph.js';
import { NodeSplit, toLatLon } from './node-split.js';
import { ActivationLayer } from '../../nn/activation.js';
import { Module } from '../../nn/module.js';
import { chain } from '../../ops/chain.js';
import { checkpoint } from '../../ops/recompute.js';
import { markModuleAsShared } from '../../parallel/shared.js';
import { startAlike } from '../../parallel/split-parameters.js';
import { GraphTransformerLayer, KHopAttention } from './graph-transformer.js';
import { GridLayout } from './grid-layout.js';
import { localGraphs } from './local-graphs.js';
import {
  EdgeBlock,
  EdgeMlp,
  Embedder,
  GraphMlp,
  type MeshLayer,
  type MlpStyle,
  NodeBlock,
  NodeMlp,
  type Wiring,
} from './message-passing.js';
import {
  type GraphCastNetOptions,
  type NetworkOptions,
  networkOptions,
  partitionGroup,
  resolveGraphCast,
} from './options.js';

const OWNER = 'GraphCastNet';

type Stage = (state: tf.Tensor[]) => tf.Tensor[];

/** Runs a stage again in the backward pass. Its results differ only in their number of rows. */
function recomputed(stage: Stage, parameters: tf.Variable[]): Stage {
  return (state) => {
    let rows: number[] = [];
    const joined = (...inputs: tf.Tensor[]) => {
      const results = stage(inputs);
      rows = results.map((x) => (x as tf.Tensor3D).shape[1]);
      return tf.concat(results, 1);
    };
    return tf.split(checkpoint(joined, state, parameters), rows, 1);
  };
}

const through =
  (layers: MeshLayer[]): Stage =>
  (state) =>
    chain(layers, state, (layer, h) => layer.forward(h));

/**
 * GraphCast (Lam et al. 2023): it moves a grid's fields to an icosahedral mesh, mixes them there by
 * message passing or by attention, and moves them back.
 *
 * With `partitionSize`, each rank computes some of the nodes, and all construct it and call it
 * together. Each has all parameters, and gets the gradient of the one loss: that of the output if every
 * rank has it whole, and otherwise the sum of the ranks' losses.
 */
export class GraphCastNet extends Module<NetworkOptions> {
  private readonly layout: GridLayout;
  private readonly embedGrid: GraphMlp;
  private readonly embedders: Record<'nodes' | 'edges' | 'g2m' | 'm2g', Embedder>;
  private readonly encoder: { wiring: Wiring; edges: EdgeMlp; grid: GraphMlp; mesh: NodeMlp };
  private readonly processor: Record<'first' | 'middle' | 'last', MeshLayer[]>;
  private readonly decoder: { wiring: Wiring; edges: EdgeMlp; grid: NodeMlp };
  private readonly finale: GraphMlp;
  private recompute = { model: false, encoder: false, decoder: false, segments: 0 };

  constructor(options: GraphCastNetOptions = {}) {
    const resolved = resolveGraphCast(options);
    const group = partitionGroup(resolved);
    super(networkOptions(resolved));
    const {
      inputRes: [height, width],
      meshLevel,
      multimesh,
      aggregation,
      hiddenDim,
    } = this.options;
    const latLonGrid = graphCastGrid(height, width);
    const graph = new Graph({ latLonGrid, meshLevel, multimesh });
    const whole = {
      mesh: graph.createMeshGraph(),
      g2m: graph.createG2mGraph(),
      m2g: graph.createM2gGraph(),
    };
    const split = (degrees: Float32Array) =>
      resolved.useLatLonPartitioning
        ? NodeSplit.byLatLon(degrees, group.size)
        : NodeSplit.byNumber(degrees.length / 2, group.size);
    const splits = { grid: split(latLonGrid), mesh: split(toLatLon(graph.meshVertices)) };
    const { mesh, g2m, m2g, nodeFeatures } = localGraphs(whole, splits, group, aggregation);
    this.layout = new GridLayout(splits.grid, group, resolved);
    const style = { ...this.options, activation: new ActivationLayer(this.options.activationFn) };
    const embedder = (name: string, values: Float32Array, features: number) =>
      this.addModule(name, new Embedder(style, values, features));

    this.embedGrid = this.addModule(
      'encoder_embedder.grid_node_mlp',
      new GraphMlp(style, this.options.inputDimGridNodes),
    );
    this.embedders = {
      nodes: embedder('encoder_embedder.mesh_node_mlp', nodeFeatures, 3),
      edges: embedder('encoder_embedder.mesh_edge_mlp', mesh.features, 4),
      g2m: embedder('encoder_embedder.grid2mesh_edge_mlp', g2m.features, 4),
      m2g: embedder('decoder_embedder.mesh2grid_edge_mlp', m2g.features, 4),
    };
    this.encoder = {
      wiring: g2m.wiring,
      edges: this.addModule('encoder.edge_mlp', new EdgeMlp(style)),
      grid: this.addModule('encoder.src_node_mlp', new GraphMlp(style, hiddenDim)),
      mesh: this.addModule('encoder.dst_node_mlp', new NodeMlp(style)),
    };
    this.processor = this.addProcessor(style, mesh.wiring, whole.mesh, graph.meshVertices);
    this.decoder = {
      wiring: m2g.wiring,
      edges: this.addModule('decoder.edge_mlp', new EdgeMlp(style)),
      grid: this.addModule('decoder.node_mlp', new NodeMlp(style)),
    };
    this.finale = this.addModule(
      'finale',
      new GraphMlp(style, hiddenDim, this.options.outputDimGridNodes),
    );
    if (group.size > 1) startAlike(group, markModuleAsShared(this, group).parameters());
  }

  /** The grid points of this rank, each as row × width + column, in rising order. */
  get gridPoints(): Int32Array {
    return this.layout.points.slice();
  }

  /** This rank's part of a field: `[batch, channels, ...inputRes]` to `[batch, channels, gridPoints]`. */
  partOfGrid(field: tf.Tensor): tf.Tensor {
    return tf.tidy(() => this.layout.partOf(field));
  }

  /**
   * `[batch, inputDimGridNodes, ...inputRes]` to `[batch, outputDimGridNodes, ...inputRes]`.
   *
   * A partitioned input or output is `[batch, channels, gridPoints]`. With `globalFeaturesOnRank0`, the
   * other ranks need no input. With an output on rank 0 alone, theirs has the height 0, and must enter
   * their loss, or they would miss the backward pass.
   */
  forward(gridNfeat?: tf.Tensor): tf.Tensor {
    const { recompute, layout } = this;
    const switched = (on: boolean, stage: Stage) =>
      on ? recomputed(stage, this.parameters()) : stage;
    const whole: Stage = ([points]) => {
      const [grid, ...mesh] = switched(recompute.encoder, this.encode)([points]);
      return switched(recompute.decoder, this.decode)([grid, ...this.process(mesh)]);
    };
    return tf.tidy(() => {
      const [result] = switched(recompute.model, whole)([layout.enter(gridNfeat)]);
      return layout.leave(result);
    });
  }

  /** Whether the backward pass computes the whole model again. Turning it on turns the others off. */
  setCheckpointModel(checkpointFlag: boolean): void {
    const model = checkValue(OWNER, 'checkpointFlag', checkpointFlag, flag());
    this.recompute = {
      ...(model ? { encoder: false, decoder: false, segments: 0 } : this.recompute),
      model,
    };
  }

  /** Whether the backward pass computes the encoder again, instead of storing it. */
  setCheckpointEncoder(checkpointFlag: boolean): void {
    this.recompute.encoder = checkValue(OWNER, 'checkpointFlag', checkpointFlag, flag());
  }

  /** Whether the backward pass computes the decoder again, instead of storing it. */
  setCheckpointDecoder(checkpointFlag: boolean): void {
    this.recompute.decoder = checkValue(OWNER, 'checkpointFlag', checkpointFlag, flag());
  }

  /** Cuts the processor's inner layers into parts that are computed again. With 0 or -1, none is. */
  setCheckpointProcessor(checkpointSegments: number): void {
    const segments = Math.max(
      0,
      checkValue(OWNER, 'checkpointSegments', checkpointSegments, integer(-1)),
    );
    const { length } = this.processor.middle;
    if (segments > 0 && length % segments !== 0) {
      throw new ArgumentError(
        `${OWNER}: ${segments} segments do not divide the processor's ${length} inner blocks.`,
      );
    }
    this.recompute.segments = segments;
  }

  private addProcessor(style: MlpStyle, wiring: Wiring, mesh: MeshGraph, positions: Float32Array) {
    const { processorType, processorLayers, hiddenDim, numAttentionHeads, khopNeighbors } =
      this.options;
    const stack = (name: string, length: number, make: (i: number) => MeshLayer) =>
      Array.from({ length }, (_, i) => this.addModule(`${name}.processor_layers.${i}`, make(i)));
    if (processorType === 'GraphTransformer') {
      const attention = new KHopAttention(mesh, positions, khopNeighbors);
      const layer = () => new GraphTransformerLayer(hiddenDim, numAttentionHeads, attention);
      return { first: [], middle: stack('processor', processorLayers, layer), last: [] };
    }
    const block = (i: number) => new (i % 2 ? NodeBlock : EdgeBlock)(style, wiring);
    return {
      first: stack('processor_encoder', 2, block),
      middle: stack('processor', 2 * (processorLayers - 2), block),
      last: stack('processor_decoder', 2, block),
    };
  }

  /** From the grid's inputs to its features, and the mesh's state. */
  private readonly encode: Stage = ([points]) =>
    tf.tidy(() => {
      const [{ encoder, embedders }, [batch]] = [this, points.shape];
      const [grid, start] = [this.embedGrid.forward(points), embedders.nodes.embed(batch)];
      const nodes = tf.tidy(() => {
        const messages = encoder.edges.sendAlong(encoder.wiring, embedders.g2m, [grid, start]);
        return encoder.mesh.receive(encoder.wiring, messages, start);
      });
      const { first } = this.processor;
      const mesh =
        first.length > 0 ? through(first)([nodes, embedders.edges.embed(batch)]) : [nodes];
      return [encoder.grid.forward(grid, grid), ...mesh];
    });

  private process(mesh: tf.Tensor[]): tf.Tensor[] {
    const [{ middle }, { segments }] = [this.processor, this.recompute];
    if (segments === 0) return through(middle)(mesh);
    const size = middle.length / segments;
    const parts = Array.from({ length: segments }, (_, i) =>
      middle.slice(i * size, (i + 1) * size),
    );
    return chain(parts, mesh, (layers, state) =>
      recomputed(through(layers), [...new Set(layers.flatMap((layer) => layer.parameters()))])(
        state,
      ),
    );
  }

  /** From the grid's features and the mesh's state to the grid's outputs. */
  private readonly decode: Stage = ([grid, ...mesh]) =>
    tf.tidy(() => {
      const { wiring, edges, grid: update } = this.decoder;
      const [nodes] = through(this.processor.last)(mesh);
      const messages = edges.sendAlong(wiring, this.embedders.m2g, [nodes, grid]);
      return [this.finale.forward(update.receive(wiring, messages, grid))];
    });
}
