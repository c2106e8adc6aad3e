import { NotADumpError, OpenError, UnopenedArchiveError } from '../common/errors.js';

/** How many leading bytes tell the kinds apart. */
export const SIGNATURE_LENGTH = 512;

const MINIDUMP_MAGIC = 'MDMP';
const KERNEL_DUMP_MAGIC = 'PAGEDU';
const ELF_MAGIC = '\x7fELF';
const ELF_DATA_OFFSET = 5;
const ELF_BIG_ENDIAN = 2;
const ELF_TYPE_OFFSET = 16;
const ELF_TYPE_CORE = 4;

const MACH_O = { magics: ['\xcf\xfa\xed\xfe', '\xce\xfa\xed\xfe'], fileType: 12, core: 4 };

const PACKINGS = [
  ['gzip', '\x1f\x8b'],
  ['zstd', '\x28\xb5\x2f\xfd'],
  ['lz4', '\x04\x22\x4d\x18'],
  // The older format of `lz4 -l`.
  ['lz4', '\x02\x21\x4c\x18'],
  ['xz', '\xfd7zXZ'],
  ['zip', 'PK\x03\x04'],
  // One that has no entries.
  ['zip', 'PK\x05\x06'],
] as const;
export type Packing = (typeof PACKINGS)[number][0];

/** A frame that zstd and lz4 decoders pass over. pzstd puts one before each of its frames. */
export const SKIPPABLE_FRAME = { magic: 0x184d2a50, magicMask: 0xfffffff0, length: 4, headerSize: 8 };

type Kind = readonly [signature: string, offset: number, description: string];

const UNREAD_ARCHIVES: readonly Kind[] = [
  ['1AY&SY', 4, 'is packed with bzip2'],
  ['7z\xbc\xaf', 0, 'is a 7-Zip archive'],
  ['Rar!', 0, 'is a RAR archive'],
  ['MSCF', 0, 'is a cabinet archive'],
  ['ustar', 257, 'is a tar archive'],
  ['ProblemType: Crash', 0, "is a report of Ubuntu's apport, which holds the core as text"],
];
const OTHER_KINDS: readonly Kind[] = [
  ['MZ', 0, 'is a Windows executable or a .NET assembly, not a dump'],
  [KERNEL_DUMP_MAGIC, 0, 'is a Windows kernel dump; only dumps of a process can be read'],
  ['Nettrace', 0, 'is a .nettrace event trace, not a dump; take one with createdump or dotnet-dump collect'],
  ['!FastSerialization', 4, 'is a .gcdump heap graph, not a dump; take one with createdump or dotnet-dump collect'],
  ['\xff\xfe', 0, "is UTF-16 text, not a dump; PowerShell's > turns any file into that"],
];

function hasSignature(head: Buffer, signature: string, offset = 0): boolean {
  return head.toString('latin1', offset, offset + signature.length) === signature;
}

export function packingOf(head: Buffer): Packing | undefined {
  const { magic, magicMask, length, headerSize } = SKIPPABLE_FRAME;
  if (head.length >= headerSize && (head.readUInt32LE(0) & magicMask) === magic) {
    return packingOf(head.subarray(headerSize + head.readUInt32LE(length))) === 'lz4' ? 'lz4' : 'zstd';
  }
  return PACKINGS.find(([, signature]) => hasSignature(head, signature))?.[0];
}

function descriptionAmong(kinds: readonly Kind[], head: Buffer): string | undefined {
  return kinds.find(([signature, offset]) => hasSignature(head, signature, offset))?.[2];
}

/** Whether the file holds other files, in a format that sos reads or not. */
export function isArchive(head: Buffer): boolean {
  return packingOf(head) !== undefined || descriptionAmong(UNREAD_ARCHIVES, head) !== undefined;
}

/** Whether the file is a dump of a kind that sos does not read. */
export function isUnreadableDump(head: Buffer): boolean {
  const isBigEndianCore =
    hasSignature(head, ELF_MAGIC) &&
    head[ELF_DATA_OFFSET] === ELF_BIG_ENDIAN &&
    head[ELF_TYPE_OFFSET + 1] === ELF_TYPE_CORE;
  return (
    isBigEndianCore || (isMachO(head) && head[MACH_O.fileType] === MACH_O.core) || hasSignature(head, KERNEL_DUMP_MAGIC)
  );
}

function isMachO(head: Buffer): boolean {
  return MACH_O.magics.some((magic) => hasSignature(head, magic));
}

export function isDump(head: Buffer): boolean {
  return (
    hasSignature(head, MINIDUMP_MAGIC) || (hasSignature(head, ELF_MAGIC) && head[ELF_TYPE_OFFSET] === ELF_TYPE_CORE)
  );
}

/** The format that a file's first bytes show. Throws an OpenError that says what else the file is. */
export function dumpFormat(path: string, head: Buffer): 'minidump' | 'elf-core' {
  if (hasSignature(head, MINIDUMP_MAGIC)) return 'minidump';
  if (!hasSignature(head, ELF_MAGIC)) {
    const archive = packingOf(head) ? 'is packed more than once' : descriptionAmong(UNREAD_ARCHIVES, head);
    if (archive) throw new UnopenedArchiveError(`${path} ${archive}; unpack it first`);
    throw new (isUnreadableDump(head) ? OpenError : NotADumpError)(`${path} ${describeOther(head)}`);
  }
  if (head[ELF_DATA_OFFSET] === ELF_BIG_ENDIAN) {
    throw new OpenError(`${path} is a big-endian ELF file; only little-endian cores can be read`);
  }
  if (head.length >= ELF_TYPE_OFFSET + 2 && head.readUInt16LE(ELF_TYPE_OFFSET) !== ELF_TYPE_CORE) {
    throw new NotADumpError(`${path} is an ELF executable or library, not a dump`);
  }
  return 'elf-core';
}

function describeOther(head: Buffer): string {
  if (head.length === 0) return 'is empty';
  if (isMachO(head)) {
    return head[MACH_O.fileType] === MACH_O.core
      ? 'is a Mach-O core of a macOS process, and sos reads only dumps of Linux and Windows'
      : 'is a Mach-O executable or library, not a dump';
  }
  const known = descriptionAmong(OTHER_KINDS, head);
  if (known) return known;
  if ([MINIDUMP_MAGIC, ELF_MAGIC].some((magic) => magic.startsWith(head.toString('latin1')))) {
    return `is truncated: it has only ${head.length} bytes`;
  }
  if (head.every((byte) => byte === 0))
    return 'is not a dump: it starts with zeros, so its writer may not have finished';
  if (head.every((byte) => byte >= 0x20 || '\t\r\n\x1b'.includes(String.fromCharCode(byte))))
    return 'is text, not a dump';
  return 'is not a dump: it is neither a Windows minidump nor an ELF core';
}
