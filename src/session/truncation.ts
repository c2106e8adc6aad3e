// What a cut file has lost, and what can be made up for.
import { byteSize } from '../common/byte-size.js';
import { ifReadable } from '../common/errors.js';
import { extentAt } from '../common/extents.js';
import { alignDown, alignUp, hex } from '../common/hex.js';
import { LIMITS } from '../common/limits.js';
import { fileName } from '../common/paths.js';
import { SMALLEST_PAGE } from '../common/sizes.js';
import type { ModuleRecord } from '../dac/access/modules.js';
import { ElfImage } from '../images/elf/elf-image.js';
import { LINUX_RUNTIME_NAME } from '../images/module-image.js';
import type { Dump, DumpModule } from '../minidump/dump.js';
import { SegmentType } from '../minidump/elf-format.js';

const CORE_LIBRARY = 'System.Private.CoreLib.dll';

/** Undefined if the file is whole. */
export function truncationWarning({ path, truncation, threads, ranges, lostRanges = [] }: Dump): string | undefined {
  if (!truncation) return undefined;
  const bytes = lostRanges.reduce((sum, { start, end }) => sum + end - start, 0);
  const stacks = threads.filter(({ stackPointer }) => extentAt(lostRanges, stackPointer)).length;
  const losses = [
    ranges.length === 0 ? 'all its memory' : bytes > 0 && `${byteSize(bytes)} of memory`,
    stacks > 0 && `the stacks of ${stacks} of its ${threads.length} threads`,
    threads.length === 0 && 'its list of threads, without which no stack can be walked or searched for roots',
  ].filter((loss) => loss !== false);
  const sizes = `${path} is truncated: it should have ${truncation.expectedSize} bytes and has ${truncation.actualSize}.`;
  return losses.length > 0 ? `${sizes} It has lost ${losses.join(', and ')}.` : sizes;
}

/** gcore writes its list of mapped files last. It keeps each library's headers though, and those tell its name. */
export function withRecoveredLibraries(dump: Dump): Dump {
  if (dump.format !== 'elf-core' || !dump.truncation || dump.modules.length > 0) return dump;
  const modules = dump.ranges
    .slice(0, LIMITS.modules)
    .flatMap(({ start }) => ifReadable(() => libraryAt(dump, start)) ?? []);
  return changed(dump, { modules, areModulesRecovered: true });
}

function libraryAt({ memory }: Dump, base: number): DumpModule {
  const image = new ElfImage(memory, base, 'mapped');
  const mappings = image.segments
    .filter(({ type }) => type === SegmentType.load)
    .map(({ address, fileOffset, fileSize }) => ({
      start: alignDown(image.positionOf(address), SMALLEST_PAGE),
      end: alignUp(image.positionOf(address) + fileSize, SMALLEST_PAGE),
      fileOffset: alignDown(fileOffset, SMALLEST_PAGE),
    }));
  const path = ifReadable(() => image.libraryName) ?? `<image at ${hex(base)}>`;
  return { path, base, size: mappings[mappings.length - 1].end - base, mappings };
}

/** No header of an assembly is in such a core, but the runtime knows where each lies. So their files can be read. */
export function withAssemblies(dump: Dump, records: readonly ModuleRecord[]): Dump {
  const loaded = records.filter(({ path, imageBase }) => path !== '' && imageBase !== 0);
  const assemblies = loaded.map(({ path, imageBase: base, imageSize, layout }): DumpModule => {
    const size = alignUp(imageSize, SMALLEST_PAGE);
    return { path, base, size, mappings: layout === 'flat' ? [{ start: base, end: base + size, fileOffset: 0 }] : [] };
  });
  // The runtime lies beside the core library, and its build id vouches for the assemblies of that folder.
  const folder = loaded.find(({ path }) => fileName(path) === CORE_LIBRARY)?.path.slice(0, -CORE_LIBRARY.length) ?? '';
  const libraries = dump.modules.map((it) => (it.path === LINUX_RUNTIME_NAME ? { ...it, path: folder + it.path } : it));
  return changed(dump, { modules: [...libraries, ...assemblies].sort((a, b) => a.base - b.base) });
}

/** Unlike a spread, this keeps the getter of the descriptor, which throws once the dump is closed. */
function changed(dump: Dump, changes: Partial<Dump>): Dump {
  return Object.assign(Object.defineProperties({}, Object.getOwnPropertyDescriptors(dump)) as Dump, changes);
}
