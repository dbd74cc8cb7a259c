/** The base of every error that this library throws on purpose. Its message is meant for users. */
export class PhysicsNemoError extends Error {
  override name = 'PhysicsNemoError';
}

/** An option, setting or argument is unknown, missing or out of range. */
export class ArgumentError extends PhysicsNemoError {
  override name = 'ArgumentError';
}

/** A tensor, grid or state dict does not have the shape that is needed. */
export class ShapeError extends PhysicsNemoError {
  override name = 'ShapeError';
}

/** A file is damaged, or is not in a format that can be read. */
export class FormatError extends PhysicsNemoError {
  override name = 'FormatError';
}

/** A file cannot be opened or written, or lacks the variables, times or values that are needed. */
export class DataError extends PhysicsNemoError {
  override name = 'DataError';
}

/** A backend cannot start, or has run out of memory. */
export class BackendError extends PhysicsNemoError {
  override name = 'BackendError';
}

/** Training cannot go on, because it has diverged. */
export class TrainingError extends PhysicsNemoError {
  override name = 'TrainingError';
}

/** A ledger or a certificate is not what the trusted keys signed. */
export class VerificationError extends PhysicsNemoError {
  override name = 'VerificationError';
}

/** Ranks cannot start or communicate. */
export class DistributedError extends PhysicsNemoError {
  override name = 'DistributedError';
}

/** The message of anything that was thrown. */
export function messageOf(error: unknown): string {
  const hasMessage = typeof error === 'object' && error !== null && 'message' in error;
  return String(hasMessage ? error.message : error);
}

/** A value as an error message shows it. */
export function show(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(show).join(', ')}]`;
  if (typeof value === 'string') return JSON.stringify(value);
  if (typeof value === 'function') return 'a function';
  return typeof value === 'object' && value !== null ? 'an object' : String(value);
}

/**
 * Runs `read`, and names the file in any `FormatError`. Readers word theirs to follow the colon.
 */
export async function namingFile<T>(file: string, read: () => T | Promise<T>): Promise<T> {
  try {
    return await read();
  } catch (error) {
    if (!(error instanceof FormatError) || error.message.startsWith('Cannot read ')) throw error;
    throw new FormatError(`Cannot read ${file}: ${error.message}.`, { cause: error });
  }
}
