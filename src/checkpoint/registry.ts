import { ArgumentError, show } from '../core/errors.js';
import type { Module } from '../nn/module.js';

/** A class whose constructor takes one options object. */
export type ModuleClass = new (options: never) => Module;

let registered: Map<string, ModuleClass> | undefined;

/** Users' classes, by the names that files know them under. */
export const registeredModules = (): Map<string, ModuleClass> =>
  (registered ??= new Map<string, ModuleClass>());

/**
 * Lets `saveModel` and `loadModel` handle a class of your own. Register it in every process that
 * does so: a file only names a class, and never carries code. Its constructor must pass its options
 * to `super`, and they must be JSON values or other modules.
 *
 * @param name - what files call it. Default: the class's name, which a minifier may change.
 */
export function registerModule(moduleClass: ModuleClass, name: string = moduleClass?.name): void {
  if (typeof moduleClass !== 'function' || !name) {
    throw new ArgumentError(`registerModule: needs a class with a name, not ${show(moduleClass)}.`);
  }
  registeredModules().set(name, moduleClass);
}
