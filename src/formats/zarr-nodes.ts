// Finds the groups and arrays of a Zarr store. Their documents are parsed here and not by zarrita,
// because Python writes NaN into them bare, and because they must be held to the limits.
import { FormatError, show } from '../core/errors.js';
import { isRecord } from '../core/options.js';
import { decodeText } from './bytes.js';
import { checkLimit, LIMITS } from './limits.js';
import { parsePythonJson } from './python-json.js';
import type { ZarrStore } from './zarr-store.js';

/** A JSON object. */
export type Document = Record<string, unknown>;

/** A group or an array. The root's path is empty. */
export interface ZarrNode {
  path: string;
  version: 2 | 3;
  /** An array's description. */
  array?: Document;
  attributes: Document;
}

type Load = (key: string) => Promise<Document | undefined>;

/** The path of `name` within a group. */
export const within = (group: string, name: string) => (group ? `${group}/${name}` : name);

/** `value` if it is a JSON object, and otherwise an empty one. */
export const documentOf = (value: unknown): Document => (isRecord(value) ? value : {});

function nodeV3(path: string, document: Document): ZarrNode {
  const { zarr_format: version, node_type: type, attributes } = document;
  if (version !== 3 || (type !== 'array' && type !== 'group')) {
    throw new FormatError(`its ${within(path, 'zarr.json')} is not a group or an array of Zarr v3`);
  }
  const array = type === 'array' ? document : undefined;
  return { path, version, array, attributes: documentOf(attributes) };
}

async function loadNode(load: Load, path: string, version: 2 | 3): Promise<ZarrNode | undefined> {
  if (version === 3) {
    const document = await load(within(path, 'zarr.json'));
    return document && nodeV3(path, document);
  }
  const array = await load(within(path, '.zarray'));
  if (!array && !(await load(within(path, '.zgroup')))) return undefined;
  return { path, version, array, attributes: (await load(within(path, '.zattrs'))) ?? {} };
}

/** A path from consolidated metadata, which must not lead out of the store. */
function checked(path: string): string {
  const parts = path.split('/');
  checkLimit('nesting', parts.length, 'the depth of its groups');
  if (!parts.some((part) => /^\.{0,2}$|[\\\0]/.test(part))) return path;
  throw new FormatError(`its consolidated metadata has the invalid path ${show(path)}`);
}

function consolidatedV2({ metadata }: Document): ZarrNode[] {
  if (!isRecord(metadata)) throw new FormatError('its .zmetadata is damaged: it lists nothing');
  return Object.entries(metadata).flatMap(([key, document]): ZarrNode[] => {
    if (!/(^|\/)\.z(array|group)$/.test(key)) return [];
    const folder = key.slice(0, -'.zarray'.length);
    const array = key.endsWith('.zarray') ? documentOf(document) : undefined;
    const attributes = documentOf(metadata[`${folder}.zattrs`]);
    return [{ path: folder && checked(folder.slice(0, -1)), version: 2, array, attributes }];
  });
}

async function findNodes(store: ZarrStore, load: Load): Promise<ZarrNode[]> {
  const top = await load('zarr.json');
  // A folder is walked even if it is consolidated, since that copy goes stale when arrays change.
  const summary = top || store.list ? undefined : await load('.zmetadata');
  if (summary) return consolidatedV2(summary);
  const root = top ? nodeV3('', top) : await loadNode(load, '', 2);
  if (!root) {
    const only = store.list && (await load('.zmetadata'));
    if (only) return consolidatedV2(only);
    throw new FormatError(
      'no Zarr store is there (it has no zarr.json, .zmetadata, .zgroup or .zarray). Files of ' +
        'other formats must be downloaded first',
    );
  }
  if (root.array) return [root];
  if (!store.list) {
    const { metadata } = documentOf(top?.consolidated_metadata);
    if (isRecord(metadata)) {
      const entries = Object.entries(metadata);
      return [root, ...entries.map(([path, node]) => nodeV3(checked(path), documentOf(node)))];
    }
    throw new FormatError(
      'it has no consolidated metadata, without which the arrays at a URL cannot be listed. ' +
        'Run zarr.consolidate_metadata on the store, or download it',
    );
  }
  const nodes = [root];
  const walk = async (group: string, depth: number): Promise<void> => {
    for (const name of (await store.list?.(group)) ?? []) {
      const node = await loadNode(load, within(group, name), root.version);
      if (!node) continue;
      checkLimit('nesting', depth, 'the depth of its groups');
      checkLimit('variables', nodes.push(node), 'the number of its arrays and groups');
      if (!node.array) await walk(node.path, depth + 1);
    }
  };
  await walk('', 1);
  return nodes;
}

/** Every group and array of a store. */
export async function listNodes(store: ZarrStore): Promise<ZarrNode[]> {
  const nodes = await findNodes(store, async (key) => {
    const bytes = await store.get(key, LIMITS.headerBytes);
    if (!bytes) return undefined;
    const text = decodeText(bytes);
    if (/^\s*</.test(text)) throw new FormatError(`its ${key} is a web page, not Zarr's metadata`);
    const document = parsePythonJson(text, key);
    if (isRecord(document)) return document;
    throw new FormatError(`its ${key} is not a JSON object`);
  });
  checkLimit('variables', nodes.length, 'the number of its arrays and groups');
  if (nodes.length === 0) throw new FormatError('its .zmetadata is damaged: it lists nothing');
  return nodes;
}
