import { FormatError, show } from '../core/errors.js';

/** The name of our format version among the metadata of a model file or a NetCDF file. */
export const VERSION_KEY = 'physics_nemo_ts_format';

/** Throws unless a file's format `version` is one that this release reads. */
export function checkVersion(version: unknown, newest: number): void {
  if (typeof version === 'number' && version >= 1 && version <= newest) return;
  throw new FormatError(
    `its format version is ${show(version)}, but this release reads up to ${newest}. ` +
      'If a newer release wrote it, upgrade @org/physics-nemo-ts',
  );
}
