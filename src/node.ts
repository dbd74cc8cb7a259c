/**
 * What needs a file system: saving and loading by path, checkpoint folders, and the recipes.
 *
 * @module @org/physics-nemo-ts/node
 */

export {
  loadModel,
  loadModelWeights,
  type ModelSource,
  saveModel,
} from './checkpoint/model-files.js';
