import { dirname, join } from 'node:path';
import { ifReadable } from '../../common/errors.js';
import { alignUp } from '../../common/hex.js';
import type { DumpModule } from '../../minidump/dump.js';
import { type HeaderlessIdentity, imageIdentity, LINUX_RUNTIME_NAME, type ModuleIdentity } from '../module-image.js';
import { PeImage } from '../pe/pe-image.js';
import { ModuleFile } from './module-file.js';

/** Where a candidate file was found. */
export type Origin = 'binaries' | 'recorded' | 'runtime' | 'package';
/** `plausible`: nothing in the dump speaks against the file, but nothing proves it either. */
export type Verdict = 'same' | 'plausible' | 'different';

const PAGE_SIZES = [0x1000, 0x4000, 0x1_0000];

export function compareIdentity(file: ModuleFile, origin: Origin, wanted: ModuleIdentity): Verdict {
  if (wanted.kind === 'headerless') return compareHeaderless(file, origin, wanted);
  const actual = imageIdentity(file, 0, 'flat');
  const same =
    wanted.kind === 'elf'
      ? actual?.kind === 'elf' && actual.buildId === wanted.buildId
      : actual?.kind === 'pe' &&
        actual.timestamp === wanted.timestamp &&
        actual.sizeOfImage === wanted.sizeOfImage &&
        (wanted.sections === undefined || actual.sections === wanted.sections) &&
        (wanted.machines?.includes(new PeImage(file, 0, 'flat').machine) ?? true);
  return same ? 'same' : 'different';
}

function compareHeaderless(file: ModuleFile, origin: Origin, wanted: HeaderlessIdentity): Verdict {
  const image = ifReadable(() => new PeImage(file, 0, 'flat'));
  if (!image || !wanted.loads.every((load) => fitsMappings(image, file.size, load))) return 'different';
  const runtime = wanted.runtimeBuildId && runtimeBuildIdBeside(file.path);
  if (runtime && runtime !== wanted.runtimeBuildId) return 'different';
  // A framework's assemblies ship with its runtime, so the runtime's build id vouches for them.
  if (origin === 'runtime' && runtime) return 'same';
  return origin === 'binaries' || (origin === 'recorded' && file.modifiedAt <= wanted.dumpedAt)
    ? 'plausible'
    : 'different';
}

/** Whether loading this file, flat or by sections, gives the mappings that the dump records. */
function fitsMappings(image: PeImage, fileSize: number, { base, size, mappings }: DumpModule): boolean {
  if (mappings.length === 1) return PAGE_SIZES.some((pageSize) => alignUp(fileSize, pageSize) === size);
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
