const plain = (units: string) =>
  units
    .trim()
    .replace(/^kelvin$/i, 'K')
    .replace(/\*\*|\^/g, '')
    .replace(
      /\s*\/\s*([a-z]+)(\d*)/gi,
      (_, unit: string, power: string) => ` ${unit}-${power || 1}`,
    )
    .replace(/[\s.*]+/g, ' ');

/**
 * Whether two spellings of units agree, as `W/m2` and `W m**-2` do. Unknown units agree with any.
 */
export const sameUnits = (a?: string, b?: string) => !a || !b || plain(a) === plain(b);
