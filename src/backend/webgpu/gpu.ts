import type { WebGPUBackend } from '@tensorflow/tfjs-backend-webgpu';
import { type TensorInfo, util } from '@tensorflow/tfjs-core';
import { BackendError } from '../../core/errors.js';
import type { FusedName } from '../fused-kernels.js';
import type { FusedTableOn, StockKernelsOn } from '../kernel-table.js';
import { LANES, type Shader, type Storage, wgslOf } from './shader.js';

/** The named fused kernels, for WebGPU. */
export type FusedTable<Names extends FusedName> = FusedTableOn<Gpu, Names>;

/** Our versions of stock kernels, for WebGPU. */
export type StockKernels = StockKernelsOn<Gpu>;

/**
 * The private half of `runWebGPUProgram`, which itself allows one output and only its own shader
 * template. This is why package.json holds the peer to one minor version.
 */
interface Recorder {
  recordAndSubmit(
    program: { pipeline: GPUComputePipeline; dispatch: number[] },
    output: TensorInfo,
    others: TensorInfo[],
    constants: { type: string; data: number[] }[],
  ): void;
}

const ERROR_KINDS = ['validation', 'out-of-memory', 'internal'] as const;

/** Runs our shaders in the queue of TensorFlow.js's WebGPU backend. */
export class Gpu {
  private readonly pipelines = new Map<string, GPUComputePipeline>();
  /** Bound in place of an empty tensor, since WebGPU refuses a buffer of no size. */
  private readonly placeholder: TensorInfo;

  constructor(private readonly backend: WebGPUBackend) {
    this.placeholder = backend.makeTensorInfo([], 'float32');
    reportErrorsOnRead(backend);
  }

  /** Queues one dispatch, and returns its outputs in their order. */
  run(shader: Shader): TensorInfo[] {
    const { backend } = this;
    const results = Object.values(shader.outputs).map((shape) =>
      backend.makeTensorInfo(shape, 'float32', sizeOf({ shape }) ? undefined : new Float32Array()),
    );
    if (!results.some(sizeOf)) return results;

    const count =
      'workgroups' in shader ? shader.workgroups : (shader.threads ?? sizeOf(results[0]));
    const groups = 'workgroups' in shader ? count : Math.ceil(count / LANES);
    const rows = Math.ceil(groups / backend.device.limits.maxComputeWorkgroupsPerDimension);
    const [first, ...others] = [...results, ...Object.values(shader.inputs)].map((tensor) => {
      const { dataId, dtype } = sizeOf(tensor) ? tensor : this.placeholder;
      backend.uploadToGPU(dataId);
      return { dataId, dtype, shape: [] };
    });
    const words = (type: string, values: number[]) => values.map((n) => ({ type, data: [n] }));
    (backend as unknown as Recorder).recordAndSubmit(
      { pipeline: this.pipelineFor(shader), dispatch: [Math.ceil(groups / rows), rows, 1] },
      first,
      others,
      [
        ...words('int32', [count, ...Object.values(shader.integers ?? {})]),
        ...words('float32', Object.values(shader.floats ?? {})),
      ],
    );
    return results;
  }

  /** A new tensor that holds a table. A shader reads integers whole as `name_stored[i]`. */
  table(values: Float32Array | Int32Array): TensorInfo {
    const dtype = values instanceof Int32Array ? 'int32' : 'float32';
    return this.backend.makeTensorInfo([values.length], dtype, values);
  }

  /** Frees tensors that a kernel needed only between its dispatches. */
  free(...tensors: TensorInfo[]): void {
    for (const { dataId } of tensors) this.backend.disposeData(dataId);
  }

  private pipelineFor(shader: Shader): GPUComputePipeline {
    const { device, tensorMap } = this.backend;
    const storage: Storage = {};
    for (const [name, { dataId }] of Object.entries(shader.inputs)) {
      // A cast to float32 only relabels a tensor, so its buffer may still hold integers.
      storage[name] = tensorMap.get(dataId).dtype === 'float32' ? 'f32' : 'i32';
    }
    const code = wgslOf(shader, storage);
    let pipeline = this.pipelines.get(code);
    if (!pipeline) {
      const compute = { module: device.createShaderModule({ code }), entryPoint: 'main' };
      pipeline = device.createComputePipeline({ layout: 'auto', compute });
      this.pipelines.set(code, pipeline);
    }
    return pipeline;
  }
}

/** The number of elements. */
export const sizeOf = ({ shape }: { shape: number[] }) => util.sizeFromShape(shape);

/**
 * WebGPU drops work that fails, be it a shader that does not compile or a buffer that does not fit,
 * and leaves stale numbers in its results. Make the next read fail instead.
 */
function reportErrorsOnRead(backend: WebGPUBackend): void {
  const { device } = backend;
  const watch = () => ERROR_KINDS.forEach((kind) => device.pushErrorScope(kind));
  const read = backend.getBufferData.bind(backend);
  let lost: GPUDeviceLostInfo | undefined;
  void device.lost.then((info) => (lost = info));
  watch();
  backend.getBufferData = async (buffer) => {
    const values = read(buffer);
    const reports = ERROR_KINDS.map(() => device.popErrorScope().catch(() => null));
    watch();
    await Promise.allSettled([values]);
    const error = (await Promise.all(reports)).find((report) => report !== null);
    if (lost) throw new BackendError(`The GPU was lost: ${lost.message}`);
    if (error) throw new BackendError(`WebGPU could not do its work: ${error.message}`);
    return values;
  };
}
