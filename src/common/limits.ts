const MB = 2 ** 20;

/**
 * The most that input may ask of sos, as docs/security.md states it. Each is far above what real dumps need. A bound
 * that follows from a format, such as the length of a number's encoding, lies beside its parser.
 */
export const LIMITS = {
  unpackedBytes: 2 ** 20 * MB,
  /** What a packed file may hold after the end that its dump's headers give. */
  surplusBytes: 64 * MB,
  zipEntries: 10_000,
  headerBytes: 512 * MB,
  streams: 100_000,
  ranges: 4_000_000,
  mappings: 1_000_000,
  threads: 100_000,
  modules: 100_000,
  assemblies: 1_000_000,
  gcHeaps: 4096,
  baseTypes: 4096,
  /** Of type arguments, element types and nested types. */
  typeNesting: 128,
  nativeFrames: 2 ** 20,
  innerExceptions: 1_000_000,
  /** V8 cannot hold a string much longer than 2^29 characters, and escaping may grow one sixfold. */
  shownCharacters: 2 ** 26,
  ilBytes: 64 * MB,
  /** An embedded PDB or source file. */
  inflatedBytes: 256 * MB,
  /** One section of a program's .dbg file. */
  debugSectionBytes: 1024 * MB,
  sourceBytes: 16 * MB,
  downloadBytes: 256 * MB,
  folderLevels: 8,
  folderEntries: 200_000,
  links: 40,
} as const;
