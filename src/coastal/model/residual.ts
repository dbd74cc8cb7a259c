import * as tf from '@tensorflow/tfjs-core';
import { FiniteDifferences } from '../../physics/finite-differences.js';
import type { Terrain } from '../../physics/shallow-water/scenario.js';
import { shallowWaterResidual } from '../../physics/shallow-water-residual.js';
import { stacked, type StormCoding } from './storm-coding.js';

const operators = new WeakMap<Terrain, FiniteDifferences>();

function operatorOn(terrain: Terrain): FiniteDifferences {
  const { height, width, dx, dy } = terrain;
  const operator =
    operators.get(terrain) ?? new FiniteDifferences({ height, width, spacing: [dx, dy] });
  operators.set(terrain, operator);
  return operator;
}

/** 1 for the cells that no wave lays dry, nor their neighbours. A shoreline moves between frames. */
const offshore = ({ still, amplitude, terrain: { width } }: StormCoding) =>
  still.map((_, cell) =>
    Number([0, 1, -1, width, -width].every((step) => !(still[cell + step] <= 2 * amplitude))),
  );

/**
 * The shallow-water residual of coded storms `[storms, 3 × frames, height, width]`, halfway between their
 * frames: `[storms, 3 × (frames − 1), height, width]`, in the coding's units for each frame.
 */
export function codedResidual(
  codings: readonly StormCoding[],
  { interval, manning }: { interval: number; manning: number },
) {
  const masks = codings.map(offshore);
  return (x: tf.Tensor) =>
    tf.tidy(() => {
      const [still, flow, mask] = [
        stacked(codings, (own) => own.still),
        stacked(codings, (own) => own.flow),
        stacked(codings, (_, i) => masks[i]),
      ];
      const amplitude = tf.tensor(
        codings.map((own) => own.amplitude),
        [codings.length, 1, 1, 1],
      );
      const units = [amplitude, flow, flow];
      const fields = tf.split(x, 3, 1).map((field, i) => {
        const [before, after] = [0, 1].map((first) =>
          tf.slice(field, [0, first], [-1, (field.shape[1] ?? 0) - 1]),
        );
        return {
          middle: tf.mul(tf.add(before, after), tf.div(units[i], 2)),
          rate: tf.mul(tf.sub(after, before), tf.div(units[i], interval)),
        };
      });
      const { continuity, momentum } = shallowWaterResidual(operatorOn(codings[0].terrain), {
        depth: tf.add(still, fields[0].middle),
        discharge: [fields[1].middle, fields[2].middle],
        depthRate: fields[0].rate,
        dischargeRate: [fields[1].rate, fields[2].rate],
        bed: stacked(codings, (own) => own.terrain.bed),
        manning,
        dryDepth: 0.05,
      });
      return tf.concat(
        [continuity, ...momentum].map((part, i) =>
          tf.mul(part, tf.div(tf.mul(mask, interval), units[i])),
        ),
        1,
      );
    });
}
