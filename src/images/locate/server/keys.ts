// Where a symbol server has a file, and where the cache keeps it.
import { fileName } from '../../../common/paths.js';
import { LINUX_RUNTIME_NAME, type ModuleIdentity } from '../../module-image.js';

/** The files of a runtime and of its DAC, on the systems whose DAC can be loaded. */
export const RUNTIME_FILES = {
  linux: { runtime: LINUX_RUNTIME_NAME, dac: 'libmscordaccore.so' },
  windows: { runtime: 'coreclr.dll', dac: 'mscordaccore.dll' },
} as const;
export type DacSystem = keyof typeof RUNTIME_FILES;

const BUILD_ID_DIGITS = 40;
/** No separator, drive, wildcard or control character, and neither starts nor ends with a dot or a space. */
const PLAIN_NAME = /^[\p{L}\p{N}_]([\p{L}\p{N}_.+ -]{0,198}[\p{L}\p{N}_+-])?$/u;
const WINDOWS_DEVICE = /^(con|prn|aux|nul|com.|lpt.) *(\.|$)/;
const PLAIN_ID = /^[\w-]{1,100}$/;
const PLAIN_CHECKSUM = /^\w{1,16}:[\da-f]{2,128}$/;

/** Path segments, each of which is a plain name. */
export interface FileKey {
  readonly onServer: readonly string[];
  readonly inCache: readonly string[];
  /** The value of the SymbolChecksum header, without which NuGet's server refuses a PDB. */
  readonly checksum?: string;
  /** Set for native code that will be run, which only a trusted server may give. */
  readonly isCode?: boolean;
}

/** Undefined where the dump gives no key, or a name that could not be a file's. */
export function moduleKey(recordedPath: string, identity: ModuleIdentity): FileKey | undefined {
  if (identity.kind === 'headerless') return undefined;
  if (identity.kind === 'pe') return keyOf(recordedPath, peBuildId(identity));
  const key = keyOf(recordedPath, `elf-buildid-${padded(identity.buildId)}`);
  return key?.onServer[0] === LINUX_RUNTIME_NAME ? inRuntimeFolder(key, identity.buildId) : key;
}

/** A PE file has no build id, so its timestamp and size serve as one. */
export function peBuildId({ timestamp, sizeOfImage }: { timestamp: number; sizeOfImage: number }): string {
  return timestamp.toString(16).padStart(8, '0').toUpperCase() + sizeOfImage.toString(16);
}

export function portablePdbKey(
  recordedPath: string,
  guid: string,
  checksums: readonly { algorithm: string; checksum: Buffer }[] = [],
): FileKey | undefined {
  const key = keyOf(recordedPath, `${guid.toLowerCase()}FFFFFFFF`);
  const values = checksums.map(({ algorithm, checksum }) => `${algorithm}:${checksum.toString('hex')}`);
  return key && { ...key, checksum: values.filter((value) => PLAIN_CHECKSUM.test(value)).join(';') || undefined };
}

/** Servers keep every ELF file of symbols under one name. */
export function debugFileKey(buildId: string): FileKey | undefined {
  return keyOf('_.debug', `elf-buildid-sym-${padded(buildId)}`);
}

/** The keys of a runtime and of its DAC, which servers keep under the runtime's build id. */
export function runtimeKeys(system: DacSystem, buildId: string): { runtime: FileKey; dac: FileKey } | undefined {
  const files = RUNTIME_FILES[system];
  const runtime = keyOf(files.runtime, system === 'windows' ? buildId : `elf-buildid-${padded(buildId)}`);
  const dac = keyOf(files.dac, system === 'windows' ? buildId : `elf-buildid-coreclr-${padded(buildId)}`);
  if (!runtime || !dac) return undefined;
  return { runtime: inRuntimeFolder(runtime, buildId), dac: { ...inRuntimeFolder(dac, buildId), isCode: true } };
}

function keyOf(recordedPath: string, id: string): FileKey | undefined {
  const name = fileName(recordedPath).toLowerCase();
  if (!PLAIN_NAME.test(name) || WINDOWS_DEVICE.test(name) || !PLAIN_ID.test(id)) return undefined;
  return { onServer: [name, id, name], inCache: ['symbols', name, id, name] };
}

/** A DAC lies beside its runtime, whose build id vouches for it. */
function inRuntimeFolder({ onServer }: FileKey, buildId: string): FileKey {
  return { onServer, inCache: ['runtimes', buildId, onServer[0]] };
}

function padded(buildId: string): string {
  return buildId.padEnd(BUILD_ID_DIGITS, '0');
}
