import { stat } from 'node:fs/promises';
import { DataError, FormatError, namingFile } from '../core/errors.js';
import { fileError } from '../core/files.js';
import type { ArrayFile, Selection } from './array-file.js';
import { type ByteSource, decodeText, hasMagic } from './bytes.js';
import { FileSource } from './file-source.js';
import { readNetcdf3 } from './netcdf3-reader.js';
import { openNetcdf4 } from './netcdf4-reader.js';
import { isNpy, readNpy } from './npy.js';
import { readNpz } from './npz.js';
import { openZarr } from './zarr-reader.js';
import { isZarrStore, withoutSecrets, zarrStore } from './zarr-store.js';
import { isZip } from './zip.js';

export { isZarrStore };

const LEAD_BYTES = 4096;

/** HDF5 may follow a block of the user's own, whose size is a power of two. */
function isHdf5(source: ByteSource): boolean {
  for (let at = 0; at + 8 <= source.size; at = Math.max(512, 2 * at)) {
    if (hasMagic(source.bytes(at, 8), '\x89HDF\r\n\x1a\n')) return true;
  }
  return false;
}

/** GRIB may follow the header of a WMO bulletin. Its eighth byte is its edition. */
const isGrib = (lead: Uint8Array) =>
  hasMagic(lead, 'GRIB') ||
  lead.some((_, at) => [1, 2].includes(lead[at + 7]) && hasMagic(lead, 'GRIB', at));

/** Why a file that begins with `lead` is none of the formats. */
function diagnose(lead: Uint8Array): string {
  const text = decodeText(lead).trimStart();
  if (lead.length === 0) return 'it is empty. If it was downloaded or copied, do that again';
  if (hasMagic(lead, '\x1f\x8b')) return 'it is compressed with gzip. Unpack it with "gunzip"';
  if (hasMagic(lead, 'BZh')) return 'it is compressed with bzip2. Unpack it with "bunzip2"';
  if (hasMagic(lead, '\x0e\x03\x13\x01')) return 'it is HDF4. Convert it with "h4toh5 IN OUT"';
  if (isGrib(lead)) return 'it is GRIB. Convert it with "cdo -f nc4 copy IN OUT"';
  if (/^<(!doctype|html|head|body|\?xml|!--)/i.test(text)) {
    return 'it is a web page (HTML or XML), which a failed download often leaves. Download it again';
  }
  if (text.startsWith('version https://git-lfs')) {
    return 'it is a pointer of Git LFS. Fetch its content with "git lfs pull"';
  }
  return 'it is not a NetCDF, HDF5, .npy or .npz file, nor a Zarr store';
}

function readerOf(lead: Uint8Array) {
  if (hasMagic(lead, 'CDF')) return readNetcdf3;
  if (isNpy(lead)) return readNpy;
  return isZip(lead) || hasMagic(lead, 'PK\x05\x06') ? readNpz : undefined;
}

async function openByContent(path: string): Promise<ArrayFile> {
  if (await isZarrStore(path)) return openZarr(zarrStore(path));
  if (/^[a-z][a-z\d]+:\/\//i.test(path)) {
    throw new DataError(`Cannot read ${path}: only http and https URLs can be read.`);
  }
  const entry = await stat(path).catch((error: unknown) => {
    throw fileError('read', path, error);
  });
  if (entry.isDirectory()) {
    throw new DataError(
      `Cannot read ${path}: it is a folder, and not a Zarr store (it has no zarr.json, .zgroup ` +
        'or .zarray). Name the files in it.',
    );
  }
  if (!entry.isFile()) throw new DataError(`Cannot read ${path}: it is not a regular file.`);
  const source = new FileSource(path);
  try {
    const lead = source.bytes(0, Math.min(LEAD_BYTES, source.size));
    const read = readerOf(lead);
    if (read) return { ...read(source), close: () => source.close() };
    if (!isHdf5(source)) throw new FormatError(diagnose(lead));
  } catch (error) {
    source.close();
    throw error;
  }
  source.close();
  return openNetcdf4(path);
}

/** Opens a file of named arrays, or a Zarr store's folder or URL, in the format that its content shows. */
export async function openArrayFile(path: string): Promise<ArrayFile> {
  const label = withoutSecrets(path);
  const file = await namingFile(label, () => openByContent(path));
  let isOpen = true;
  const guarded = <Stored extends { read(selection?: Selection): Promise<unknown> }>(
    all: Map<string, Stored>,
  ) => {
    const entries = [...all].map(([name, stored]): [string, Stored] => {
      const read = (selection?: Selection) =>
        namingFile(label, () => {
          // By now its handle may be that of another file.
          if (!isOpen) throw new DataError(`Cannot read ${label}: it has been closed.`);
          return stored.read(selection);
        });
      return [name, { ...stored, read }];
    });
    return new Map(entries);
  };
  return {
    ...file,
    variables: guarded(file.variables),
    texts: guarded(file.texts),
    close() {
      if (!isOpen) return;
      isOpen = false;
      file.close();
    },
  };
}
