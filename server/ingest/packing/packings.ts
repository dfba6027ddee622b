/** The ways in which a data file may be packed, with the extensions and the first bytes, in hexadecimal, of each. */
export const PACKINGS = [
  { name: 'gzip', extensions: ['gz', 'gzip'], signature: /^1f8b/ },
  { name: 'zstd', extensions: ['zst', 'zstd'], signature: /^(28b52ffd|5.2a4d18)/ },
  { name: 'zip', extensions: ['zip'], signature: /^504b0(304|506)/ },
] as const;

export type Packing = (typeof PACKINGS)[number]['name'];
