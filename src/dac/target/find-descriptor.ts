import { ifReadable } from '../../common/errors.js';
import { extentAt } from '../../common/extents.js';
import { asLoaded } from '../../images/elf/as-loaded.js';
import { ElfImage } from '../../images/elf/elf-image.js';
import { findExport, moduleIdentity, openImage } from '../../images/module-image.js';
import { findInMemory } from '../../images/search-memory.js';
import { Memory } from '../../minidump/memory.js';
import type { Target } from './target.js';
import { DESCRIPTOR_EXPORT, DESCRIPTOR_MAGIC, type Descriptor, readDescriptor } from '../layout/descriptor.js';

/** The descriptor, if the dump itself holds it. This fails quickly, because a heap dump usually does not. */
export function descriptorInDump({ dump, memory, runtimeModule }: Target): Descriptor | undefined {
  return ifReadable(() => {
    const address = findExport(dump.memory, runtimeModule, DESCRIPTOR_EXPORT);
    return address !== undefined && extentAt(dump.ranges, address) ? readDescriptor(memory, address) : undefined;
  });
}

/** A Windows heap dump of .NET 11 holds the descriptor, but not the exports that name it. */
export function unnamedDescriptor({ dump, memory, runtimeModule: { base, size } }: Target): Descriptor | undefined {
  const held = dump.ranges.filter(({ start, end }) => end > base && start < base + size);
  for (const address of findInMemory(dump.memory, held, Buffer.from(DESCRIPTOR_MAGIC))) {
    const descriptor = ifReadable(() => readDescriptor(memory, address));
    // The GC's own descriptor starts in the same way.
    if (descriptor && 'Thread' in descriptor.contracts) return descriptor;
  }
  return undefined;
}

/** The descriptor, with what the dump lacks taken from the runtime's file, if that build is on this machine. */
export function descriptorFromFile({ dump, memory, binaries, runtimeModule }: Target): Descriptor | undefined {
  return ifReadable(() => {
    const address = findExport(memory, runtimeModule, DESCRIPTOR_EXPORT);
    if (address === undefined) return undefined;
    const identity = moduleIdentity(dump, runtimeModule);
    const file = identity && binaries.find(runtimeModule.path, identity);
    const image = file && openImage(file, 0, 'flat');
    if (!(image instanceof ElfImage)) return readDescriptor(memory, address);
    // The descriptor lies among writable data, for which `memory` takes nothing from a file.
    const loaded = asLoaded(image, runtimeModule.base);
    const read: Memory['read'] = (at, into) => memory.read(at, into) || loaded.read(at, into);
    return readDescriptor(new Memory({ read }, memory.pointerSize), address);
  });
}
