// A dump shows the assemblies of a single-file app only as further mappings of its executable.
import { ifReadable } from '../../common/errors.js';
import { type Extent, extentAt, overlap } from '../../common/extents.js';
import type { Address } from '../../common/hex.js';
import { memoize } from '../../common/memo.js';
import { LARGEST_PAGE } from '../../common/sizes.js';
import type { Dump, DumpModule, FileMapping } from '../../minidump/dump.js';
import type { ByteSource } from '../../minidump/memory.js';
import { bundledAssemblies, type BundledAssembly } from '../bundle.js';
import { ElfImage } from '../elf/elf-image.js';
import { PeImage } from '../pe/pe-image.js';
import { type BinaryLocator, UNPROVEN } from './binary-locator.js';
import { wasLoaded } from './load-evidence.js';
import { fitsSections } from './matching.js';
import type { ModuleFile } from './module-file.js';

/** An assembly of a bundle, as if it had been loaded from a file of its own. */
export interface BundledLoad extends DumpModule {
  readonly file: ByteSource;
}

/**
 * Finds the bundled assembly at an address of a module; undefined if no file is proved to hold it. All apps on one
 * runtime share the build id of their host, so each assembly is proved apart.
 */
export function bundledLoadFinder(
  dump: Dump,
  binaries: BinaryLocator,
): (module: DumpModule, address: Address) => BundledLoad | 'unbundled' | undefined {
  const hostOf = memoize((path: string) => hostExtent(dump, path));
  const manifests = new Map<string, BundledAssembly[]>();
  const manifestOf = (file: ModuleFile): BundledAssembly[] => {
    const manifest = manifests.get(file.path) ?? ifReadable(() => bundledAssemblies(file, file.size)) ?? [];
    manifests.set(file.path, manifest);
    return manifest;
  };
  const found = new Map<FileMapping, BundledLoad[]>();
  return ({ path, mappings }, address) => {
    const mapping = extentAt(mappings, address);
    const host = mapping && hostOf(path);
    if (!host || overlap(host, mapping)) return 'unbundled';
    if (!found.has(mapping)) {
      const matches = (file: ModuleFile): boolean => {
        const loads = provenLoads(dump, path, file, manifestOf(file), mapping);
        found.set(mapping, loads);
        return loads.length > 0;
      };
      found.set(mapping, []);
      binaries.findMatching({ recordedPath: path, id: `bundled at ${mapping.start}`, objection: UNPROVEN, matches });
    }
    return found.get(mapping)?.findLast(({ base }) => base <= address);
  };
}

/** Where the segments of an executable lie; undefined for a library or an assembly. */
function hostExtent({ memory, modules }: Dump, path: string): Extent | undefined {
  if (/\.(dll|so(\.[\d.]+)?)$/i.test(path)) return undefined;
  for (const { base } of modules.filter((module) => module.path === path)) {
    const host = ifReadable(() => new ElfImage(memory, base, 'mapped'));
    if (!host) continue;
    const end = host.segments.reduce((last, { address, memorySize }) => Math.max(last, address + memorySize), 0);
    return { start: base, end: host.positionOf(end) };
  }
  return undefined;
}

/** The loads, of the assemblies in this executable, that `mapping` is part of and the runtime has a record of. */
function provenLoads(
  dump: Dump,
  path: string,
  executable: ModuleFile,
  manifest: readonly BundledAssembly[],
  mapping: FileMapping,
): BundledLoad[] {
  const mappedEnd = mapping.fileOffset + (mapping.end - mapping.start);
  const mappings = dump.modules.flatMap((module) => (module.path === path ? module.mappings : []));
  mappings.sort((a, b) => a.start - b.start);
  const open = ({ offset, size }: BundledAssembly): { image: PeImage; loads: DumpModule[] } | undefined => {
    const file: ByteSource = {
      read: (position, target) =>
        position < 0 ? 0 : executable.read(offset + position, target.subarray(0, Math.max(0, size - position))),
    };
    const image = ifReadable(() => new PeImage(file, 0, 'flat'));
    const shifted = mappings.map((it) => ({ ...it, fileOffset: it.fileOffset - offset }));
    return image && { image, loads: loadsOf(path, image, size, shifted) };
  };
  const provenImage = (name: string): PeImage | undefined => {
    const entry = manifest.find((it) => it.name === name);
    const other = entry && open(entry);
    return other && wasLoaded(dump, other.image, other.loads, () => undefined) ? other.image : undefined;
  };
  return manifest
    .filter(({ offset, size }) => offset < mappedEnd && offset + size > mapping.fileOffset)
    .flatMap((entry) => open(entry) ?? [])
    .flatMap(({ image, loads }) => {
      const own = loads.find((load) => extentAt(load.mappings, mapping.start));
      return own && wasLoaded(dump, image, loads, provenImage) ? { ...own, file: image.source } : [];
    })
    .sort((a, b) => a.base - b.base);
}

function loadsOf(path: string, image: PeImage, fileSize: number, mappings: readonly FileMapping[]): DumpModule[] {
  const withHeaders = mappings.filter(
    ({ start, end, fileOffset }) => fileOffset <= 0 && fileOffset > -LARGEST_PAGE && start - fileOffset < end,
  );
  return withHeaders.flatMap((first) => {
    const base = first.start - first.fileOffset;
    const within = mappings.filter(({ start, end }) => end > base && start < base + image.sizeOfImage);
    const bySections = { path, base, size: image.sizeOfImage, mappings: within };
    if (within.length > 1 && fitsSections(image, bySections)) return bySections;
    return first.end >= base + fileSize ? { path, base, size: fileSize, mappings: [first] } : [];
  });
}
