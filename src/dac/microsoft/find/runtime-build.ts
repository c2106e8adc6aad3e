// What ties a DAC to the runtime in a dump.
import { fileName } from '../../../common/paths.js';
import { ModuleFile } from '../../../images/locate/module-file.js';
import { peBuildId } from '../../../images/locate/server/keys.js';
import { imageIdentity, type ModuleIdentity, moduleIdentity } from '../../../images/module-image.js';
import { findInModule } from '../../../images/search-memory.js';
import { isSingleFileHost, linkedRuntimeId } from '../../target/runtime-module.js';
import type { Target } from '../../target/target.js';

const CORE_LIBRARY_NAME = 'System.Private.CoreLib.dll';
const VERSION_STAMP = /@\(#\)Version [\d.]+ @Commit: ([0-9a-f]{40})/;
/** A PE file has the stamp in its version resource, in UTF-16. */
const PE_VERSION_STAMP = /\d+,\d+,\d+,\d+ @Commit: ([0-9a-f]{40})/;
const LARGEST_DAC = 64 << 20;

/** The build id of the dump's libcoreclr.so. A single-file app has the runtime linked in, and records that id. */
export function dumpedBuildId({ dump, memory, runtimeModule }: Target): string | undefined {
  if (isSingleFileHost(runtimeModule)) return linkedRuntimeId(memory, runtimeModule);
  const recorded = moduleIdentity(dump, runtimeModule);
  // Where a core lacks the headers, `memory` has those of a file that is proved in another way.
  const identity = recorded?.kind === 'headerless' ? imageIdentity(memory, runtimeModule.base, 'mapped') : recorded;
  return identity?.kind === 'elf' ? identity.buildId : undefined;
}

/** The same for a dump of Windows, where the timestamp and size of coreclr.dll serve as its build id. */
export function dumpedPeBuildId({ dump, memory, runtimeModule }: Target): string | undefined {
  if (!isSingleFileHost(runtimeModule)) return buildIdOf(moduleIdentity(dump, runtimeModule));
  const index = Buffer.from(linkedRuntimeId(memory, runtimeModule) ?? '', 'hex');
  if (index.length < 8) return undefined;
  return peBuildId({ timestamp: index.readUInt32LE(0), sizeOfImage: index.readUInt32LE(4) });
}

/** Undefined if there is no such ELF or PE file. */
export function fileBuildId(path: string): string | undefined {
  return withFile(path, buildIdOfFile);
}

export function buildIdOfFile(file: ModuleFile): string | undefined {
  return buildIdOf(imageIdentity(file, 0, 'flat'));
}

function buildIdOf(identity: ModuleIdentity | undefined): string | undefined {
  if (identity?.kind === 'pe') return peBuildId(identity);
  return identity?.kind === 'elf' ? identity.buildId : undefined;
}

/** The source commit in a DAC's version stamp. A DAC does not carry its runtime's build id. */
export function dacCommit(path: string): string | undefined {
  return withFile(path, stampedCommit);
}

export function stampedCommit(file: ModuleFile): string | undefined {
  const bytes = Buffer.alloc(Math.min(file.size, LARGEST_DAC));
  const length = file.read(0, bytes);
  const stamp = VERSION_STAMP.exec(bytes.toString('latin1', 0, length));
  return (stamp ?? PE_VERSION_STAMP.exec(bytes.toString('utf16le', 0, length)))?.[1];
}

/** The runtime has the same stamp, but a heap dump may hold the commit only in CoreLib's informational version. */
export function isBuiltFrom({ dump, memory, runtimeModule }: Target, commit: string): boolean {
  const coreLibraries = dump.modules.filter(({ path }) => fileName(path) === CORE_LIBRARY_NAME);
  return [runtimeModule, ...coreLibraries].some((module) => !findInModule(memory, module, commit).next().done);
}

function withFile<T>(path: string, use: (file: ModuleFile) => T): T | undefined {
  const file = ModuleFile.open(path);
  try {
    return file && use(file);
  } finally {
    file?.close();
  }
}
