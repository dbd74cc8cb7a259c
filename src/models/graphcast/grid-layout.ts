import * as tf from '@tensorflow/tfjs-core';
import type { NodeSplit } from './node-split.js';
import { RowMap } from '../../ops/row-map.js';
import { checkImage, checkShape } from '../../ops/shape.js';
import { gatherV } from '../../parallel/collectives.js';
import { exchanged, gathered, withGradient } from '../../parallel/exchange.js';
import { gatherFromParallelRegion } from '../../parallel/mappings.js';
import { gatherNumbers, type ProcessGroup } from '../../parallel/process-group.js';
import { orBlank } from './local-graphs.js';
import type { NetworkOptions, PartitionOptions } from './options.js';

const OWNER = 'GraphCastNet';

/** `[batch, channels, ...points]` to `[batch, points, channels]`. */
function toRows(x: tf.Tensor): tf.Tensor {
  const [batch, channels, ...points] = x.shape;
  const flat = tf.reshape(tf.cast(x, 'float32'), [batch, channels, tf.util.sizeFromShape(points)]);
  return tf.transpose(flat, [0, 2, 1]);
}

/** The other way. */
const fromRows = (rows: tf.Tensor, points: readonly number[]) =>
  tf.reshape(tf.transpose(rows, [0, 2, 1]), [rows.shape[0], rows.shape[2] ?? 0, ...points]);

/**
 * Between the fields that callers give and get, and the rows `[batch, points, channels]` of this rank's
 * grid points. A whole field that every rank holds counts once, and each has its whole gradient. The
 * caller owns the intermediate tensors.
 */
export class GridLayout {
  /** This rank's grid points. */
  readonly points: Int32Array;
  private readonly sizes: number[];
  /** From the grid's order to that of the ranks, and from a rank's points to the rows it works on. */
  private readonly maps?: Record<'sort' | 'pad', RowMap>;
  private pick?: RowMap;

  constructor(
    { members, owners }: NodeSplit,
    private readonly group: ProcessGroup,
    private readonly options: NetworkOptions & PartitionOptions,
  ) {
    this.points = members[group.rank];
    this.sizes = members.map(({ length }) => length);
    if (group.size === 1) return;
    this.maps = {
      sort: RowMap.gather(Int32Array.from(members.flatMap((part) => [...part])), owners.length),
      pad: RowMap.gather(orBlank(this.points.map((_, i) => i)), this.points.length),
    };
  }

  /** `[batch, channels, ...inputRes]` to `[batch, channels, points]`. */
  partOf(field: tf.Tensor): tf.Tensor {
    checkShape(OWNER, 'field', field, ['batch', 'channels', ...this.options.inputRes]);
    return fromRows(this.own(toRows(field)), [this.points.length]);
  }

  /** The model's input, as rows. */
  enter(x: tf.Tensor | undefined): tf.Tensor {
    const { maps, group, sizes, points } = this;
    const { inputDimGridNodes: channels, inputRes, ...options } = this.options;
    if (options.expectPartitionedInput) {
      checkShape(OWNER, 'x', x, ['batch', channels, points.length]);
      return maps ? maps.pad.apply(toRows(x)) : toRows(x);
    }
    const isRead = group.rank === 0 || !options.globalFeaturesOnRank0;
    if (isRead) {
      checkImage(OWNER, 'x', x as tf.Tensor, channels, 'inputDimGridNodes');
      checkShape(OWNER, 'x', x, ['batch', channels, ...inputRes]);
    }
    const given = x ?? tf.zeros([0]);
    if (!maps) return toRows(given);

    const fromFirst = (field: tf.Tensor) => {
      const [batch] = gatherNumbers(group, isRead ? field.shape[0] : 0);
      const rows = isRead ? maps.sort.apply(toRows(field)) : tf.zeros([batch, 0, channels]);
      const received = sizes.map((_, rank) => (rank === 0 ? points.length : 0));
      return exchanged(group, rows, 1, isRead ? sizes : sizes.map(() => 0), received);
    };
    const { shape } = given;
    const own = withGradient(
      tf.cast(given, 'float32'),
      options.globalFeaturesOnRank0 ? fromFirst : (field) => this.own(toRows(field)),
      (dy) => {
        const whole = fromRows(
          maps.sort.transposed().apply(gathered(group, dy, 1, sizes)),
          inputRes,
        );
        return tf.util.arraysEqual(whole.shape, shape) ? whole : tf.zeros(shape);
      },
    );
    return maps.pad.apply(own);
  }

  /** The model's output, from its rows. */
  leave(rows: tf.Tensor): tf.Tensor {
    const { maps, group, sizes, options } = this;
    const own = maps ? maps.pad.transposed().apply(rows) : rows;
    if (!options.produceAggregatedOutput) return fromRows(own, [this.points.length]);
    if (!maps) return fromRows(own, options.inputRes);
    const everywhere = options.produceAggregatedOutputOnAllRanks;
    const all = everywhere
      ? gatherFromParallelRegion(own, 1, sizes, group)
      : gatherV(own, sizes, { dim: 1, group });
    return everywhere || group.rank === 0
      ? fromRows(maps.sort.transposed().apply(all), options.inputRes)
      : fromRows(all, options.inputRes.with(0, 0));
  }

  private own(rows: tf.Tensor): tf.Tensor {
    return (this.pick ??= RowMap.gather(this.points, rows.shape[1] ?? 0)).apply(rows);
  }
}
