import { readWord } from '../../common/bytes.js';
import { ifReadable, NoRuntimeError, OpenError } from '../../common/errors.js';
import { fileName } from '../../common/paths.js';
import { readExactly } from '../../images/image-reader.js';
import { findExport, openImage } from '../../images/module-image.js';
import { findInModule } from '../../images/search-memory.js';
import type { Dump, DumpModule } from '../../minidump/dump.js';
import type { ByteSource } from '../../minidump/memory.js';
import { exportedAotHeader, hashesAotHeader, searchAotHeader } from './aot-header.js';
import type { Target } from './target.js';
import { RuntimeInfo } from '../layout/fixed-records.js';

const RUNTIME_FILE = /^(libcoreclr\.(so|dylib)|coreclr\.dll)$/i;
const FRAMEWORK_FILE = /^(clr|mscorwks)\.dll$/i;
const MONO_FILE = /^((lib)?mono(sgen|boehm|bdwgc)?-2\.0.*\.(dll|so.*)|mono(-sgen|-boehm)?(\.exe)?)$/i;
const WOW64_FILE = /^wow64\.dll$/i;
const LIBRARY_FILE = /\.(dll|so(\.[\d.]+)?)$/i;
const MOST_PROGRAMS = 16;
/** The thread that started the runtime, and the finalizer. */
const FEWEST_THREADS = 2;
const STACK_TOP_SIZE = 8192;

/** A module's index is a PE timestamp and size, a Mach-O UUID or an ELF build id. */
const INDEX_LENGTHS = [8, 16, 20];
const HIGHEST_VERSION = 64;

const NATIVE_32_BIT = 'a 32-bit process, which holds no .NET runtime.';
const TAKEN_BY_64_BIT_TOOL =
  "a 32-bit process, but a 64-bit tool wrote it, so it holds the threads of the WOW64 emulator in place of the program's.\n" +
  'Take the dump with a 32-bit tool: "procdump -ma PID", "dotnet-dump collect", or C:\\Windows\\SysWOW64\\Taskmgr.exe.';
const WHAT_WORKS = 'The commands modules, threads and sosstatus work without one.';

/**
 * The module that holds the .NET runtime: its library, or the program of a single-file or Native AOT app.
 * Throws an OpenError that names what the process ran in its place. `memory` may add the modules' files to the dump.
 */
export function findRuntimeModule(dump: Dump, memory: ByteSource = dump.memory): DumpModule {
  const module = startedRuntime(dump) ?? aotProgram(dump, memory);
  const obstacle = module ? obstacleTo(dump, memory, module) : otherRuntime(dump);
  if (obstacle) {
    throw new (obstacle === NATIVE_32_BIT ? NoRuntimeError : OpenError)(
      `${dump.path} is a dump of ${obstacle}\nThe commands modules, threads and sosstatus still work.`,
    );
  }
  if (!module && dump.truncation && (dump.areModulesRecovered || dump.modules.length === 0))
    throw new OpenError(`${dump.path} is truncated before its list of modules, and no runtime is in what is left.`);
  const holder = dump.truncation ? `what is left of ${dump.path}` : dump.path;
  if (!module) throw new NoRuntimeError(`${holder} holds no .NET runtime. ${WHAT_WORKS}`);
  return module;
}

export function isAotProgram({ dump, runtimeModule }: Pick<Target, 'dump' | 'runtimeModule'>): boolean {
  return isSingleFileHost(runtimeModule) && startedRuntime(dump) === undefined;
}

export function isSingleFileHost({ path }: DumpModule): boolean {
  return !RUNTIME_FILE.test(fileName(path));
}

/** The id of the runtime that is linked into a single-file app's program, in hex; undefined for any other module. */
export function linkedRuntimeId(memory: ByteSource, module: DumpModule): string | undefined {
  // The record is searched for, because a kernel core holds the program's data but not its symbols.
  for (const address of findInModule(memory, module, RuntimeInfo.signature)) {
    const info = ifReadable(() => readExactly(memory, address, RuntimeInfo.size));
    if (!info || !isVersion(info.readUInt32LE(RuntimeInfo.version))) continue;
    const index = info.subarray(RuntimeInfo.runtimeIndex);
    if (INDEX_LENGTHS.includes(index[0])) return index.toString('hex', 1, 1 + index[0]);
  }
  return undefined;
}

/**
 * A process may load a second runtime without starting it, or map the file as data. The runtime that started has
 * threads of its own, whose stacks hold return addresses into it.
 */
function startedRuntime(dump: Dump): DumpModule | undefined {
  const libraries = dump.modules.filter(({ path }) => RUNTIME_FILE.test(fileName(path)));
  if (libraries.length === 1 && threadsInside(dump, libraries[0], FEWEST_THREADS) === FEWEST_THREADS)
    return libraries[0];
  const host = programs(dump).find((it) => linkedRuntimeId(dump.memory, it));
  // Without stacks the order decides, and a file in one mapping is data.
  const candidates = [...libraries.filter((it) => it.mappings.length !== 1), ...(host ? [host] : [])];
  if (candidates.length < 2) return candidates.at(0) ?? libraries.at(0);
  const counts = candidates.map((module) => threadsInside(dump, module, Infinity));
  return candidates[counts.indexOf(Math.max(...counts))];
}

/** How many threads, up to `enough`, have an address of the module near the top of their stack. */
function threadsInside({ threads, memory, pointerSize }: Dump, { base, size }: DumpModule, enough: number): number {
  const top = Buffer.allocUnsafe(STACK_TOP_SIZE);
  let count = 0;
  for (const { stackPointer } of threads) {
    const length = memory.read(stackPointer, top);
    for (let at = 0; at + pointerSize <= length; at += pointerSize) {
      const offset = readWord(top, at, pointerSize) - base;
      if (offset < 0 || offset >= size) continue;
      count++;
      break;
    }
    if (count === enough) break;
  }
  return count;
}

function obstacleTo(dump: Dump, memory: ByteSource, runtime: DumpModule): string | undefined {
  if (is32Bit(dump) && dump.pointerSize === 8) return TAKEN_BY_64_BIT_TOOL;
  if (is32Bit(dump) && (dump.os !== 'windows' || dump.architecture !== 'x86'))
    return `a 32-bit process on ${dump.os} ${dump.architecture}. Of 32-bit processes, sos reads only those of Windows x86.`;
  if (dump.os === 'macos') return 'a macOS process, and sos reads only those of Linux and Windows.';
  // The Mono of .NET 5 and later takes the file name of CoreCLR.
  return findExport(memory, runtime, 'mono_jit_init') === undefined ? undefined : unsupported('Mono');
}

function otherRuntime(dump: Dump): string | undefined {
  if (named(dump, FRAMEWORK_FILE)) {
    return `${unsupported(is32Bit(dump) ? '32-bit .NET Framework' : '.NET Framework')} Use WinDbg with its SOS.`;
  }
  if (named(dump, MONO_FILE)) return unsupported('Mono');
  return is32Bit(dump) ? NATIVE_32_BIT : undefined;
}

function unsupported(runtime: string): string {
  return `a ${runtime} process, and sos reads only CoreCLR, the runtime of .NET 6 and later.`;
}

/** A program, or a library that a native host has loaded. Without the header in the dump, the program's file tells. */
function aotProgram(dump: Dump, memory: ByteSource): DumpModule | undefined {
  return (
    dump.modules.find((module) => exportedAotHeader(dump.memory, module)) ??
    programs(dump).find(
      (module) =>
        searchAotHeader(dump.memory, module) ??
        exportedAotHeader(memory, module) ??
        hashesAotHeader(dump.memory, module),
    )
  );
}

/** A 64-bit tool dumps a 32-bit Windows process as a 64-bit one. */
function is32Bit(dump: Dump): boolean {
  return dump.pointerSize === 4 || named(dump, WOW64_FILE) !== undefined;
}

/** A single-file app maps its program again for each bundled assembly; only one load has the header. */
function programs({ modules, memory, format }: Dump): DumpModule[] {
  return modules
    .filter(({ path }) => !LIBRARY_FILE.test(path))
    .filter(({ base }) => format === 'minidump' || openImage(memory, base, 'mapped'))
    .slice(0, MOST_PROGRAMS);
}

function named(dump: Dump, name: RegExp): DumpModule | undefined {
  return dump.modules.find(({ path }) => name.test(fileName(path)));
}

function isVersion(value: number): boolean {
  return value >= 1 && value <= HIGHEST_VERSION;
}
