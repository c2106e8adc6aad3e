import { ifReadable } from '../common/errors.js';
import { extentAt } from '../common/extents.js';
import type { Address } from '../common/hex.js';
import { perOwner } from '../common/memo.js';
import { fileName } from '../common/paths.js';
import type { Architecture, Dump, DumpModule } from '../minidump/dump.js';
import type { ByteSource } from '../minidump/memory.js';
import { ElfImage } from './elf/elf-image.js';
import type { ImageLayout } from './image-reader.js';
import { PeImage } from './pe/pe-image.js';

export const LINUX_RUNTIME_NAME = 'libcoreclr.so';
/** An assembly that holds only IL says x86 for any processor, and Windows on arm64 also runs x64 code. */
const LOADABLE_MACHINES: Partial<Record<Architecture, number[]>> = {
  x64: [0x14c, 0x8664],
  arm64: [0x14c, 0x8664, 0xaa64],
};

export interface ElfIdentity {
  readonly kind: 'elf';
  readonly buildId: string;
}

export interface PeIdentity {
  readonly kind: 'pe';
  readonly timestamp: number;
  readonly sizeOfImage: number;
  /** Builds of one assembly for different processors can share a timestamp and a size, but not their sections. */
  readonly sections?: string;
  /** Where the sections are unknown: the machine types that the process could have loaded. */
  readonly machines?: readonly number[];
}

/** What is known of a module whose headers the dump lacks. Kernel cores and gcore's lack those of every assembly. */
export interface HeaderlessIdentity {
  readonly kind: 'headerless';
  readonly loads: readonly DumpModule[];
  /** The build id of the runtime that lay in the same folder. */
  readonly runtimeBuildId?: string;
  /** Holds what the runtime recorded of the assembly. A function, so that the rest can serve as a key. */
  dump(): Dump;
}

/** What tells one build of a module from another. */
export type ModuleIdentity = ElfIdentity | PeIdentity | HeaderlessIdentity;

/** From the dump's own bytes or its module list, never from a file on disk. */
export function moduleIdentity(dump: Dump, module: DumpModule): ModuleIdentity | undefined {
  const loads = dump.format === 'elf-core' ? dump.modules.filter(({ path }) => path === module.path) : [];
  for (const { base } of [module, ...loads]) {
    const identity = imageIdentity(dump.memory, base, 'mapped');
    if (identity) return identity;
  }
  if (dump.format === 'elf-core')
    return isAssemblyPath(module.path) || lacksElfHeaders(dump) ? headerlessIdentity(dump, loads) : undefined;
  if (dump.os === 'windows' && module.timestamp !== undefined) {
    return {
      kind: 'pe',
      timestamp: module.timestamp,
      sizeOfImage: module.size,
      machines: LOADABLE_MACHINES[dump.architecture],
    };
  }
  return dump.os === 'linux' && module.buildId ? { kind: 'elf', buildId: module.buildId } : undefined;
}

export function isAssemblyPath(path: string): boolean {
  return /\.(dll|exe)$/i.test(path);
}

/** Whether the process's coredump_filter had bit 4 clear, which keeps the first page of each library out of a core. */
export const lacksElfHeaders = perOwner(({ statedKind, modules, ranges, lostRanges = [] }: Dump): boolean => {
  const isListed = ({ base }: DumpModule): boolean => Boolean(extentAt(ranges, base) ?? extentAt(lostRanges, base));
  const linked = modules.filter(({ path, mappings }) => !isAssemblyPath(path) && mappings.length > 1);
  return (statedKind === 'kernel' || statedKind === 'gcore') && linked.length > 0 && !linked.some(isListed);
});

/** The identity of the PE or ELF image at `base`, in memory or in a file. */
export function imageIdentity(
  source: ByteSource,
  base: number,
  layout: ImageLayout,
): ElfIdentity | PeIdentity | undefined {
  const image = openImage(source, base, layout);
  if (image instanceof PeImage) {
    const sections = image.sections.map(({ rva, virtualSize }) => `${rva}+${virtualSize}`).join();
    return { kind: 'pe', timestamp: image.timestamp, sizeOfImage: image.sizeOfImage, sections };
  }
  const buildId = ifReadable(() => image?.buildId);
  return buildId ? { kind: 'elf', buildId } : undefined;
}

/** The address of a module's export; undefined if it has none of that name, or `memory` lacks its tables. */
export function findExport(memory: ByteSource, module: DumpModule, name: string): Address | undefined {
  const image = openImage(memory, module.base, 'mapped');
  return ifReadable(() => (image instanceof PeImage ? image.exportAddress(name) : image?.symbolAddress(name)));
}

/** The PE or ELF image at `base`, if its headers can be read. */
export function openImage(source: ByteSource, base: number, layout: ImageLayout): PeImage | ElfImage | undefined {
  return ifReadable(() => new PeImage(source, base, layout)) ?? ifReadable(() => new ElfImage(source, base, layout));
}

function headerlessIdentity(dump: Dump, loads: readonly DumpModule[]): HeaderlessIdentity {
  const { path } = loads[0];
  const runtimePath = path.slice(0, -fileName(path).length) + LINUX_RUNTIME_NAME;
  const runtime = dump.modules.find((module) => module.path === runtimePath);
  const identity = runtime && imageIdentity(dump.memory, runtime.base, 'mapped');
  return {
    kind: 'headerless',
    loads,
    runtimeBuildId: identity?.kind === 'elf' ? identity.buildId : undefined,
    dump: () => dump,
  };
}
