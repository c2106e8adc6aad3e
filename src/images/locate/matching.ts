import { statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { ifReadable } from '../../common/errors.js';
import { alignUp } from '../../common/hex.js';
import { PAGE_SIZES } from '../../common/sizes.js';
import type { DumpModule } from '../../minidump/dump.js';
import { ElfImage } from '../elf/elf-image.js';
import {
  type HeaderlessIdentity,
  imageIdentity,
  LINUX_RUNTIME_NAME,
  type ModuleIdentity,
  openImage,
} from '../module-image.js';
import { PeImage } from '../pe/pe-image.js';
import { type ProvenImage, wasLinked, wasLoaded } from './load-evidence.js';
import { ModuleFile } from './module-file.js';

/** Where a candidate file was found. */
export type Origin = 'binaries' | 'recorded' | 'runtime' | 'package' | 'store';

export function hasIdentity(
  file: ModuleFile,
  origin: Origin,
  wanted: ModuleIdentity,
  provenImage: ProvenImage = () => undefined,
): boolean {
  if (wanted.kind === 'headerless') return isProven(file, origin, wanted, provenImage);
  const actual = imageIdentity(file, 0, 'flat');
  if (wanted.kind === 'elf') return actual?.kind === 'elf' && actual.buildId === wanted.buildId;
  return (
    actual?.kind === 'pe' &&
    actual.timestamp === wanted.timestamp &&
    actual.sizeOfImage === wanted.sizeOfImage &&
    (wanted.sections === undefined || actual.sections === wanted.sections) &&
    (wanted.machines?.includes(new PeImage(file, 0, 'flat').machine) ?? true)
  );
}

function isProven(file: ModuleFile, origin: Origin, wanted: HeaderlessIdentity, provenImage: ProvenImage): boolean {
  const image = openImage(file, 0, 'flat');
  if (image instanceof ElfImage)
    return wanted.loads.some((load) => ifReadable(() => wasLinked(wanted.dump(), image, load)));
  const fits = (load: DumpModule): boolean =>
    load.mappings.length === 1
      ? PAGE_SIZES.some((pageSize) => alignUp(file.size, pageSize) === load.size)
      : image !== undefined && fitsSections(image, load);
  if (!image || !wanted.loads.every(fits)) return false;
  // A framework's assemblies ship with its runtime, so the runtime's build id vouches for them.
  const runtime = origin === 'runtime' && wanted.runtimeBuildId && runtimeBuildIdBeside(file.path);
  if (runtime) return runtime === wanted.runtimeBuildId;
  // The evidence misses a change of a few bytes, so a file that was rewritten after the dump must be asked for.
  if (origin === 'recorded' && modifiedAt(file.path) > modifiedAt(wanted.dump().path)) return false;
  return wasLoaded(wanted.dump(), image, wanted.loads, provenImage);
}

function modifiedAt(path: string): number {
  return statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;
}

/** Whether loading this file by its sections gives the mappings that the dump records, or else its size. */
export function fitsSections(image: PeImage, { base, size, mappings }: DumpModule): boolean {
  if (mappings.length === 0) return PAGE_SIZES.some((pageSize) => alignUp(image.sizeOfImage, pageSize) === size);
  return image.sections.every(({ rva, fileOffset }) =>
    mappings.some(
      (it) => it.start <= base + rva && base + rva < it.end && it.fileOffset + (base + rva - it.start) === fileOffset,
    ),
  );
}

function runtimeBuildIdBeside(path: string): string | undefined {
  const folder = dirname(path);
  // A runtime pack keeps assemblies in lib/<framework>/ and the runtime in native/.
  const runtime =
    ModuleFile.open(join(folder, LINUX_RUNTIME_NAME)) ??
    ModuleFile.open(join(folder, '..', '..', 'native', LINUX_RUNTIME_NAME));
  const identity = runtime && imageIdentity(runtime, 0, 'flat');
  runtime?.close();
  return identity?.kind === 'elf' ? identity.buildId : undefined;
}
