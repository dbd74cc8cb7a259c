import { readFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { openArrayFile } from '../../src/formats/open-array-file.js';

/** A file's description, with the shape and values of each array and text by name as `held`. */
export async function readAll(path) {
  const file = await openArrayFile(path);
  try {
    const held = {};
    for (const { name, shape, read } of [...file.variables.values(), ...file.texts.values()]) {
      held[name] = { shape, values: [...(await read())] };
    }
    return { ...file, held: held as Record<string, { shape; values }> };
  } finally {
    file.close();
  }
}

/** A `.npy` file of version 1. */
export function npyBytes(descr, shape, data, fortran = false) {
  const order = fortran ? 'True' : 'False';
  const sizes = shape.map((size) => `${size},`).join(' ');
  const header = `{'descr': '${descr}', 'fortran_order': ${order}, 'shape': (${sizes}), }\n`;
  const lead = Buffer.from(`\x93NUMPY\x01\0\0\0${header}`, 'latin1');
  lead.writeUInt16LE(header.length, 8);
  return Buffer.concat([lead, new Uint8Array(data.buffer)]);
}

/** Serves `folder` on loopback for a file's tests. `intercept` answers instead by returning true. */
export function serveFolder(folder, intercept: (request, response) => unknown = () => false) {
  const server = createServer(async (request, response) => {
    if (intercept(request, response)) return;
    const path = decodeURIComponent(request.url!.split('?')[0]);
    const bytes = await readFile(join(folder, path)).catch(() => undefined);
    const [, first, last] = /bytes=(\d*)-(\d+)/.exec(request.headers.range ?? '') ?? [];
    if (!bytes || !last) return response.writeHead(bytes ? 200 : 404).end(bytes);
    response.writeHead(206).end(first ? bytes.subarray(+first, +last + 1) : bytes.subarray(-last));
  });
  beforeAll(() => new Promise<void>((done) => server.listen(0, '127.0.0.1', done)));
  afterAll(() => void server.close().closeAllConnections());
  return (path) => `http://127.0.0.1:${(server.address() as AddressInfo).port}/${path}`;
}
