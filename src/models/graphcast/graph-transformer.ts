import * as tf from '@tensorflow/tfjs-core';
import type { EdgeSet } from '../../graph/graph.js';
import { kHopBlocks, type Neighbourhood } from '../../graph/k-hop.js';
import { PointIndex } from '../../graph/nearest.js';
import { scaledNormal } from '../../nn/initial-weights.js';
import { Module } from '../../nn/module.js';
import { layerNorm } from '../../ops/layer-norm.js';
import { linear } from '../../ops/linear.js';
import { dropout } from '../../ops/random.js';
import { checkpoint } from '../../ops/recompute.js';
import { currentRng } from '../../ops/rng.js';
import { RowMap } from '../../ops/row-map.js';
import type { MeshLayer } from './message-passing.js';

// PhysicsNeMo takes this layer from Transformer Engine, whose names and defaults these are.
const [DEVIATION, DROPOUT] = [0.023, 0.1];
const QUERIES_AT_ONCE = 256;
const OUT_OF_REACH = -1e30;

function maskOf({ nodes, reached, bits }: Neighbourhood): tf.Tensor {
  const mask = new Float32Array(nodes.length * reached.length);
  for (let i = 0; i < nodes.length; i++) {
    for (let j = 0; j < reached.length; j++) {
      const seen = (bits[(i >> 5) * reached.length + j] >>> i) & 1;
      mask[i * reached.length + j] = seen ? 0 : OUT_OF_REACH;
    }
  }
  return tf.tensor(mask, [nodes.length, reached.length]);
}

/** Attention of each node to those within some hops. It never holds a matrix of all pairs. */
export class KHopAttention {
  private readonly blocks: (Neighbourhood & Record<'queries' | 'keys', RowMap>)[];
  private readonly unsort: RowMap;

  /** @param positions - `[nodes, 3]` */
  constructor(edges: EdgeSet, positions: Float32Array, hops: number) {
    const { order } = new PointIndex(positions);
    this.unsort = RowMap.gather(order, order.length).transposed();
    this.blocks = kHopBlocks(edges, hops, order, QUERIES_AT_ONCE).map((block) => ({
      ...block,
      queries: RowMap.gather(block.nodes, order.length),
      keys: RowMap.gather(block.reached, order.length),
    }));
  }

  /** Each of q, k, v and the result is `[batch × heads, nodes, depth]`. */
  apply(
    qkv: tf.Tensor[],
    thin: (weights: tf.Tensor) => tf.Tensor = (weights) => weights,
  ): tf.Tensor {
    const scale = (qkv[0] as tf.Tensor3D).shape[2] ** -0.5;
    return tf.tidy(() => {
      const parts = this.blocks.map((block) =>
        checkpoint((q, k, v) => {
          const scores = tf.matMul(
            tf.mul(block.queries.apply(q), scale),
            block.keys.apply(k),
            false,
            true,
          );
          return tf.matMul(thin(tf.softmax(tf.add(scores, maskOf(block)))), block.keys.apply(v));
        }, qkv),
      );
      return this.unsort.apply(tf.concat(parts, 1));
    });
  }
}

function tanhGelu(x: tf.Tensor): tf.Tensor {
  const inner = tf.mul(x, tf.add(tf.mul(tf.square(x), 0.044715), 1));
  return tf.mul(x, tf.sigmoid(tf.mul(inner, Math.sqrt(8 / Math.PI))));
}

type Affine = [weight: tf.Variable, bias: tf.Variable];

/** A pre-norm transformer layer on the mesh's nodes, as in GenCast (Price et al. 2023). */
export class GraphTransformerLayer extends Module implements MeshLayer {
  private readonly norms: Affine[] = [];
  private readonly qkv: Affine[];
  private readonly projection: Affine;
  private readonly mlp: Affine[];

  constructor(
    width: number,
    private readonly heads: number,
    private readonly attention: KHopAttention,
  ) {
    super();
    const affine = (prefix: string, weight = scaledNormal([width, width], DEVIATION)): Affine => [
      this.addParameter(`${prefix}weight`, weight),
      this.addParameter(`${prefix}bias`, tf.zeros([width])),
    ];
    const normed = (owner: string, names: string[]) => {
      this.norms.push(affine(`${owner}.layer_norm_`, tf.ones([width])));
      return names.map((name) => affine(`${owner}.${name}_`));
    };
    this.qkv = normed('self_attention.layernorm_qkv', ['query', 'key', 'value']);
    this.projection = affine('self_attention.proj.');
    this.mlp = normed('layernorm_mlp', ['fc1', 'fc2']);
  }

  forward([nodes]: tf.Tensor[]): tf.Tensor[] {
    const [batch, count] = (nodes as tf.Tensor3D).shape;
    const thin = (x: tf.Tensor) =>
      this.training ? dropout(x, DROPOUT, currentRng().nextKey()) : x;
    const swap = (x: tf.Tensor, shape: number[]) =>
      tf.transpose(tf.reshape(x, shape), [0, 2, 1, 3]);
    return tf.tidy(() => {
      const normed = layerNorm(nodes, ...this.norms[0]);
      const qkv = this.qkv.map((weights) =>
        tf.reshape(swap(linear(normed, ...weights), [batch, count, this.heads, -1]), [
          batch * this.heads,
          count,
          -1,
        ]),
      );
      const mixed = tf.reshape(
        swap(this.attention.apply(qkv, thin), [batch, this.heads, count, -1]),
        nodes.shape,
      );
      const x = tf.add(nodes, thin(linear(mixed, ...this.projection)));
      const hidden = tanhGelu(linear(layerNorm(x, ...this.norms[1]), ...this.mlp[0]));
      return [tf.add(x, thin(linear(hidden, ...this.mlp[1])))];
    });
  }
}
