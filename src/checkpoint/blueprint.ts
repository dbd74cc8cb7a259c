import { ArgumentError, FormatError, show } from '../core/errors.js';
import { isRecord } from '../core/options.js';
import { Module } from '../nn/module.js';
import { catalog } from './catalog.js';
import { type Arguments, fromPython, toPython } from './python-arguments.js';
import { type ModuleClass, registeredModules } from './registry.js';

/**
 * An argument that is a module is replaced by a reference with this prefix, and described apart.
 */
const NESTED = '__physicsnemo.Module__';
/** The `__module__` of users' classes, whose options are stored under their own names. */
const USER_MODULE = '__main__';
const MDLUS_VERSION = '0.1.0';

/** PhysicsNeMo's `args.json` and `metadata.json`: how to construct a model. */
export interface Blueprint {
  args: Arguments;
  metadata: Record<string, string>;
}

/** What a file says about one module. */
interface Identity {
  name: string;
  python: string;
  args: Arguments;
  version?: string;
}

/** How `module` is saved: as one of ours, as a registered class, or else under its class's name. */
export function identify(module: Module): Identity {
  const options = { ...module.options };
  for (const [name, { moduleClass, python, saves, version }] of Object.entries(catalog())) {
    if (moduleClass !== module.constructor) continue;
    const args = saves ? saves(toPython(options)) : toPython(options);
    if (args) return { name, python: `physicsnemo.${python}`, args, version };
  }
  const [name] = [...registeredModules()].find(([, type]) => type === module.constructor) ?? [];
  return { name: name ?? module.constructor.name, python: USER_MODULE, args: options };
}

function isJson(value: unknown): boolean {
  if (typeof value !== 'object') return !['function', 'symbol', 'bigint'].includes(typeof value);
  if (value === null || Array.isArray(value)) return value?.every(isJson) ?? true;
  const prototype: unknown = Object.getPrototypeOf(value);
  return !(prototype && Object.getPrototypeOf(prototype)) && Object.values(value).every(isJson);
}

/** Describes `model` and the modules among its options. */
export function describe(model: Module): Blueprint {
  const [nested, metadata]: [Arguments, Blueprint['metadata']] = [{}, {}];

  function visit(module: Module, path: string): Arguments {
    const { name, python, args, version = MDLUS_VERSION } = identify(module);
    for (const [key, value] of Object.entries(args)) {
      const reference = `${path}.${key}`;
      if (value instanceof Module) {
        nested[reference] = visit(value as Module, reference);
        args[key] = reference;
      } else if (!isJson(value)) {
        throw new ArgumentError(`Cannot save ${name}: its option ${key} is not JSON or a module.`);
      }
    }
    metadata[`${path === NESTED ? '' : `${path}.`}mdlus_file_version`] = version;
    return { __name__: name, __module__: python, __args__: args };
  }

  return { args: { ...visit(model, NESTED), ...nested }, metadata };
}

function resolve(name: string, python: unknown, args: Arguments): [ModuleClass, Arguments] {
  const ours = catalog();
  const theirs = registeredModules().get(name);
  const entry = Object.hasOwn(ours, name) ? ours[name] : undefined;
  if (theirs && (python === USER_MODULE || !entry)) return [theirs, args];
  if (entry) return [entry.moduleClass, fromPython(entry.upgrade?.(args) ?? args, entry.ignored)];
  const known = [...Object.keys(ours), ...registeredModules().keys()].join(', ');
  throw new FormatError(
    `it holds a ${show(name)}, which is not one of: ${known}. ` +
      'For a class of your own, call registerModule first',
  );
}

/** Constructs the model that `args.json` describes, with random weights. */
export function construct(json: unknown): Module {
  const parts: Module[] = [];

  function visit(triple: unknown, path: string): Module {
    const { __name__: name, __module__: python, __args__: given } = isRecord(triple) ? triple : {};
    if (typeof name !== 'string' || !isRecord(given)) {
      throw new FormatError('its args.json does not name a class and its arguments');
    }
    const args = Object.entries(given).map(([key, value]) => {
      const nested = value === `${path}.${key}`;
      return [key, nested ? visit((json as Arguments)[value], value) : value] as const;
    });
    const [Class, options] = resolve(name, python, Object.fromEntries(args));
    parts.push(new Class(options as never));
    return parts[parts.length - 1];
  }

  try {
    return visit(json, NESTED);
  } catch (error) {
    for (const part of parts) part.dispose();
    throw error instanceof ArgumentError
      ? new FormatError(error.message.replace(/\.$/, ''))
      : error;
  }
}
