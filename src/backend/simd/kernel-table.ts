import type { FusedName } from '../fused-kernels.js';
import type { FusedTableOn, StockKernelOn, StockKernelsOn } from '../kernel-table.js';
import type { SimdBackend } from './simd-backend.js';

export type { OneInput } from '../kernel-table.js';

/** Our version of a stock kernel, for the CPU. */
export type StockKernel<Inputs, Attrs = object> = StockKernelOn<SimdBackend, Inputs, Attrs>;

/** Our versions of stock kernels, for the CPU. */
export type StockKernels = StockKernelsOn<SimdBackend>;

/** The named fused kernels, for the CPU. */
export type FusedTable<Names extends FusedName> = FusedTableOn<SimdBackend, Names>;
