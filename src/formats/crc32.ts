/** A 32-bit cyclic redundancy check, by its reflected polynomial. */
function checksum(polynomial: number): (bytes: Uint8Array) => number {
  let crcTable: Int32Array | undefined;
  return (bytes) => {
    const table = (crcTable ??= Int32Array.from({ length: 256 }, (_, n) => {
      for (let bit = 0; bit < 8; bit++) n = n & 1 ? polynomial ^ (n >>> 1) : n >>> 1;
      return n;
    }));
    let crc = -1;
    for (let i = 0; i < bytes.length; i++) crc = table[(crc ^ bytes[i]) & 255] ^ (crc >>> 8);
    return ~crc >>> 0;
  };
}

/** The checksum of zip and PNG. */
export const crc32 = /* @__PURE__ */ checksum(0xedb88320);

/** Castagnoli's checksum, which Zarr uses. */
export const crc32c = /* @__PURE__ */ checksum(0x82f63b78);
