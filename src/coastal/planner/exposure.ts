import { FLOOD_DEPTH, type Terrain } from '../../physics/shallow-water/scenario.js';
import type { CheckedAsset } from '../assets/asset.js';
import { coveredCells } from '../assets/covered-cells.js';
import { showBounds } from '../terrain-cells.js';

/** How floods reach an asset. One without cells cannot be assessed, and its notes say why. */
export interface Exposure {
  asset: CheckedAsset;
  cells: number[];
  notes: string[];
}

/** Places an asset on a terrain, of which the cells in `sea` are under water without a storm. */
export function exposureOf(asset: CheckedAsset, terrain: Terrain, sea: Set<number>): Exposure {
  const { position, elevation, failureDepth } = asset;
  const { cells: all, leaves } = coveredCells(terrain, position);
  if (all.length === 0) {
    return {
      asset,
      cells: [],
      notes: [`It is outside the terrain, which has ${showBounds(terrain)}.`],
    };
  }
  const notes = leaves ? ['Its part outside the terrain is left out.'] : [];
  const land = all.filter((cell) => !sea.has(cell));
  if (elevation === undefined) {
    if (land.length === 0)
      notes.push('Its cell is sea. Correct its position, or give its elevation.');
    else if (land.length < all.length) notes.push('Its part in the sea is left out.');
    return { asset, cells: land, notes };
  }
  if (land.length < all.length)
    notes.push('It is in a sea cell, and is judged by its own elevation.');
  if (all.every((cell) => terrain.bed[cell] > elevation + failureDepth)) {
    notes.push("It would fail below its cell's mean ground, so its risk may be understated.");
  }
  return { asset, cells: all, notes };
}

/** Whether the peak depths `[height × width]` put an asset out of service. */
export function fails({ asset, cells }: Exposure, bed: Float32Array, peak: Float32Array): boolean {
  const { elevation, failureDepth } = asset;
  return cells.some((cell) => {
    if (elevation === undefined) return peak[cell] > 0 && peak[cell] >= Math.fround(failureDepth);
    // A dry cell has no water level, however far its ground is above the asset's.
    const isWet = peak[cell] > 0 && peak[cell] >= Math.min(FLOOD_DEPTH, failureDepth);
    return isWet && Math.fround(bed[cell] + peak[cell]) >= Math.fround(elevation + failureDepth);
  });
}
