import * as tf from '@tensorflow/tfjs-core';
import type { EdgeSet } from '../../graph/graph.js';
import { ActivationLayer } from '../../nn/activation.js';
import { symmetricUniform } from '../../nn/initial-weights.js';
import { LayerNorm } from '../../nn/layer-norm.js';
import { Module } from '../../nn/module.js';
import { Weights } from '../../nn/weights.js';
import { chain } from '../../ops/chain.js';
import { linear } from '../../ops/linear.js';
import { checkpoint } from '../../ops/recompute.js';
import { remembered } from '../../ops/remember.js';
import { RowMap } from '../../ops/row-map.js';

// Features are `[batch, nodes or edges, channels]` throughout.

/** What all of a model's MLPs share. */
export interface MlpStyle {
  hiddenDim: number;
  hiddenLayers: number;
  activation: ActivationLayer;
  doConcatTrick: boolean;
  recomputeActivation: boolean;
}

/** The moves between a graph's nodes and its edges. */
export interface Wiring {
  /** Fetches the senders that other ranks have, if any do. Its result is what `senders` reads. */
  exchange?: (nodes: tf.Tensor) => tf.Tensor;
  senders: RowMap;
  receivers: RowMap;
  aggregate: RowMap;
}

/** The wiring of some edges. */
export const wire = (
  { src, dst, numSrcNodes, numDstNodes }: EdgeSet,
  aggregation: 'sum' | 'mean',
): Wiring => ({
  senders: RowMap.gather(src, numSrcNodes),
  receivers: RowMap.gather(dst, numDstNodes),
  aggregate: RowMap.segments(dst, numDstNodes, aggregation),
});

/** Linear layers with activations between them, and then a layer norm. */
export class GraphMlp extends Module {
  /** Without `inputs` there is no first linear layer, and it starts with the activation. */
  private readonly layers: (Weights | ActivationLayer | LayerNorm)[] = [];

  /** @param outputs - with this, there is no norm. Default: `hiddenDim`. */
  constructor(
    protected readonly style: MlpStyle,
    inputs?: number,
    outputs?: number,
  ) {
    super();
    const { hiddenDim, hiddenLayers, activation } = style;
    const add = (layer: GraphMlp['layers'][number]) =>
      this.layers.push(this.addModule(`model.${this.layers.length}`, layer));
    if (inputs) add(new Weights([hiddenDim, inputs]));
    for (let i = 1; i <= hiddenLayers; i++) {
      add(activation);
      add(new Weights([i < hiddenLayers ? hiddenDim : (outputs ?? hiddenDim), hiddenDim]));
    }
    if (!outputs) add(new LayerNorm(hiddenDim));
  }

  /** mlp(x) + residual */
  forward(x: tf.Tensor, residual?: tf.Tensor): tf.Tensor {
    const { fused } = this.style.activation;
    const steps = this.layers.filter((layer) => !(fused && layer instanceof ActivationLayer));
    const run = (input: tf.Tensor, added?: tf.Tensor) =>
      chain(steps, input, (layer, h) => {
        const sum = layer === steps.at(-1) ? added : undefined;
        if (!(layer instanceof Weights)) return layer.forward(h, sum);
        const activation = layer === this.layers[0] ? undefined : fused;
        return layer.forward(h, { activation, residual: sum });
      });
    if (!this.style.recomputeActivation) return run(x, residual);
    return checkpoint(
      run,
      residual ? [x, residual] : [x],
      this.layers.flatMap((layer) => layer.parameters()),
    );
  }
}

/** An MLP on each edge's own features, its sender's and its receiver's. */
export class EdgeMlp extends GraphMlp {
  /** With the concat trick, the first layer's weight for each of the three, and its bias. */
  private readonly first?: tf.Variable[];

  constructor(style: MlpStyle) {
    const { hiddenDim, doConcatTrick } = style;
    super(style, doConcatTrick ? undefined : 3 * hiddenDim);
    if (!doConcatTrick) return;
    this.first = ['lin_efeat', 'lin_src', 'lin_dst', 'bias'].map((name, i) =>
      this.addParameter(
        name,
        symmetricUniform(i < 3 ? [hiddenDim, hiddenDim] : [hiddenDim], (3 * hiddenDim) ** -0.5),
      ),
    );
  }

  /** The message along each edge, plus `residual`. */
  send(wiring: Wiring, [edges, ...nodes]: tf.Tensor[], residual?: tf.Tensor): tf.Tensor {
    const input = () => {
      if (this.first) {
        const [own, , , bias] = this.first;
        return linear(edges, own, bias, { gathered: this.ends(wiring, nodes) });
      }
      const ends = this.ends(wiring, nodes).map(([map, table]) => map.apply(table));
      return tf.concat([edges, ...ends], 2);
    };
    return tf.tidy(() => this.forward(tf.tidy(input), residual));
  }

  /** The messages along edges whose own features never change. */
  sendAlong(wiring: Wiring, edges: Embedder, nodes: tf.Tensor[]): tf.Tensor {
    const [{ first }, [batch]] = [this, nodes[0].shape];
    if (!first || tf.engine().isTapeOn()) {
      return tf.tidy(() => this.send(wiring, [edges.embed(batch), ...nodes]));
    }
    const [own, , , bias] = first;
    const input = () =>
      chain(
        this.ends(wiring, nodes),
        edges.embed(batch, { weight: own, bias }),
        ([map, table], sum) => map.apply(table, sum),
      );
    return tf.tidy(() => this.forward(tf.tidy(input)));
  }

  /** What each edge gathers from its sender and its receiver. */
  private ends({ exchange, senders, receivers }: Wiring, nodes: tf.Tensor[]) {
    // The concat trick multiplies each node once, instead of once for each of its edges.
    const [from, to] = nodes.map((x, i) => (this.first ? linear(x, this.first[i + 1]) : x));
    return [
      [senders, exchange?.(from) ?? from],
      [receivers, to],
    ] as const;
  }
}

/** An MLP on features that never change, such as the edges' lengths. */
export class Embedder extends GraphMlp {
  private readonly table: tf.Variable;

  /** @param values - `[rows, features]` */
  constructor(style: MlpStyle, values: Float32Array, features: number) {
    super(style, features);
    const table = tf.tensor(values, [1, values.length / features, features]);
    this.table = this.addBuffer('input', table, 'never');
  }

  /** The embedded features of each sample, or what the linear layer `next` makes of them. */
  embed(batch: number, next?: Record<'weight' | 'bias', tf.Tensor>): tf.Tensor {
    const compute = () => {
      const embedded = this.forward(this.table);
      return next ? linear(embedded, next.weight, next.bias) : embedded;
    };
    const sources = [...this.parameters(), this.table, ...Object.values(next ?? {})];
    return tf.tidy(() => {
      // Another activation may have a state, or be a function of the user's.
      const one = this.style.activation.fused ? remembered(this, sources, compute) : compute();
      return batch === 1 ? one : tf.concat(new Array<tf.Tensor>(batch).fill(one));
    });
  }
}

/** An MLP that updates each node from the messages that reach it. */
export class NodeMlp extends GraphMlp {
  constructor(style: MlpStyle) {
    super(style, 2 * style.hiddenDim);
  }

  /** The nodes' next features. */
  receive({ aggregate }: Wiring, messages: tf.Tensor, nodes: tf.Tensor): tf.Tensor {
    return tf.tidy(() => this.forward(tf.concat([aggregate.apply(messages), nodes], 2), nodes));
  }
}

/** One step on the mesh. Its state is the nodes' features, and perhaps then the edges'. */
export interface MeshLayer extends Module {
  forward(state: tf.Tensor[]): tf.Tensor[];
}

/** Half a round of message passing: it updates the mesh's edges. */
export class EdgeBlock extends Module implements MeshLayer {
  private readonly mlp: EdgeMlp;

  constructor(
    style: MlpStyle,
    private readonly wiring: Wiring,
  ) {
    super();
    this.mlp = this.addModule('edge_mlp', new EdgeMlp(style));
  }

  forward([nodes, edges]: tf.Tensor[]): tf.Tensor[] {
    return [nodes, this.mlp.send(this.wiring, [edges, nodes, nodes], edges)];
  }
}

/** The other half: it updates the mesh's nodes. */
export class NodeBlock extends Module implements MeshLayer {
  private readonly mlp: NodeMlp;

  constructor(
    style: MlpStyle,
    private readonly wiring: Wiring,
  ) {
    super();
    this.mlp = this.addModule('node_mlp', new NodeMlp(style));
  }

  forward([nodes, edges]: tf.Tensor[]): tf.Tensor[] {
    return [this.mlp.receive(this.wiring, edges, nodes), edges];
  }
}
