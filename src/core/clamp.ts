/** The index from 0 to `length - 1` that is nearest to `i`. */
export const clampIndex = (i: number, length: number) => Math.min(length - 1, Math.max(0, i));
