import { ifReadable } from '../../common/errors.js';
import { type Extent, extentAt, indexAtOrAfter } from '../../common/extents.js';
import type { Address } from '../../common/hex.js';
import type { DumpModule, FileMapping } from '../../minidump/dump.js';
import type { ByteSource } from '../../minidump/memory.js';
import { readExactly } from '../image-reader.js';
import { openImage } from '../module-image.js';
import { loaderChanges } from '../pe/loader-changes.js';
import { PeImage } from '../pe/pe-image.js';
import { elfSpans, peSpans, withoutHoles } from './constant-spans.js';

/** The constant parts of a module's memory, as loading `file` gives them. */
export function loadedFrom(file: ByteSource, module: DumpModule): ByteSource | undefined {
  const image = openImage(file, 0, 'flat');
  if (!(image instanceof PeImage)) return image && spanSource(file, elfSpans(image, module));
  // An assembly in one mapping is the file as it is: the runtime neither relocates nor writes to it.
  if (module.mappings.length === 1) {
    // What follows the sections is the signature, and one build may be signed more than once.
    const end = Math.max(
      image.sizeOfHeaders,
      ...image.sections.map(({ fileOffset, fileSize }) => fileOffset + fileSize),
    );
    return spanSource(file, withoutHoles(module.mappings, [{ start: module.base + end, end: Infinity }]));
  }

  const { relocations, unknown } = loaderChanges(image);
  const holes = unknown.map(({ start, end }) => ({ start: module.base + start, end: module.base + end }));
  const source = spanSource(file, withoutHoles(peSpans(image, module), holes));
  // Windows also stores the address it chose in the header; the runtime's own loader on Linux does not.
  const { rva } = image.preferredBase;
  if (module.mappings.length === 0) relocations.unshift({ start: rva, end: rva + image.pointerSize });
  return relocated(source, image, module.base, relocations);
}

function spanSource(file: ByteSource, spans: readonly FileMapping[]): ByteSource {
  return {
    read(address, target) {
      const span = extentAt(spans, address);
      return span ? file.read(span.fileOffset + (address - span.start), target.subarray(0, span.end - address)) : 0;
    },
  };
}

function relocated(source: ByteSource, image: PeImage, base: Address, relocations: readonly Extent[]): ByteSource {
  const displacement = BigInt(base) - image.preferredBase.value;
  return {
    read(address, target) {
      const count = source.read(address, target);
      const rva = address - base;
      for (let index = indexAtOrAfter(relocations, rva); relocations[index]?.start < rva + count; index++) {
        const { start, end } = relocations[index];
        // The read may cut a pointer in two, so its whole value comes from the file.
        const stored = ifReadable(() => readExactly(source, base + start, end - start));
        if (!stored) return Math.max(0, start - rva);
        const pointer = Buffer.concat([stored], 8);
        pointer.writeBigUInt64LE(BigInt.asUintN(64, pointer.readBigUInt64LE() + displacement));
        for (let at = Math.max(start, rva); at < Math.min(end, rva + count); at++)
          target[at - rva] = pointer[at - start];
      }
      return count;
    },
  };
}
