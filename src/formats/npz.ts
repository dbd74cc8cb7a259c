import { constants, inflateRawSync } from 'node:zlib';
import { FormatError } from '../core/errors.js';
import type { ArrayFile } from './array-file.js';
import { type ByteSource, memorySource, partOf } from './bytes.js';
import { LIMITS } from './limits.js';
import { addNpy, type NumpyArrays } from './npy.js';
import { listZip, type ZipMember } from './zip.js';

/** Enough of a deflated member to hold any usual header. */
const LEAD_BYTES = 1024;

/** The start of a deflated member. Damage is left for the reading of the whole to report. */
function inflateLead(packed: ByteSource): Uint8Array {
  const bytes = packed.bytes(0, Math.min(LEAD_BYTES, packed.size));
  try {
    return new Uint8Array(
      inflateRawSync(bytes, { finishFlush: constants.Z_SYNC_FLUSH }).subarray(0, LEAD_BYTES),
    );
  } catch {
    return new Uint8Array();
  }
}

/** Describes a `.npz` file. A deflated member is inflated when it is first read, and then kept. */
export function readNpz(source: ByteSource): Omit<ArrayFile, 'close'> {
  const inflated = new Map<ZipMember, ByteSource>();
  const contentOf = (member: ZipMember) => {
    let content = inflated.get(member);
    if (content) return content;
    const held = [...inflated.values()].reduce((sum, { size }) => sum + size, member.size);
    if (held > LIMITS.decompressedBytes) inflated.clear();
    inflated.set(member, (content = memorySource(member.read())));
    return content;
  };

  const members = listZip(source);
  const arrays: NumpyArrays = { variables: new Map(), texts: new Map() };
  for (const [path, member] of members) {
    if (!path.endsWith('.npy') || path.startsWith('__MACOSX/')) continue;
    let isOpening = true;
    let content = partOf(source, member.start(), member.packedSize);
    if (!member.isStored) {
      const lead = inflateLead(content);
      content = {
        size: member.size,
        bytes: (start, length) =>
          // Values come from the whole, whose checksum is known to hold.
          isOpening && start + length <= lead.length
            ? lead.subarray(start, start + length)
            : contentOf(member).bytes(start, length),
      };
    }
    addNpy(arrays, path.slice(0, -'.npy'.length), content, false);
    isOpening = false;
  }
  if (members.size > 0 && arrays.variables.size + arrays.texts.size === 0) {
    throw new FormatError(
      'it is a zip archive without NumPy arrays. Unzip it, and open what it holds',
    );
  }
  return { format: 'npz', ...arrays, groups: [], attributes: {} };
}
