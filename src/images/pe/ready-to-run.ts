import type { Extent } from '../../common/extents.js';
import type { PeImage } from './pe-image.js';

const SIGNATURE = 0x525452;
const Header = { sectionCount: 12, size: 16 };
const Section = { type: 0, rva: 4, length: 8, size: 12 };
const IMPORT_SECTIONS = 101;
const ImportSection = { rva: 0, length: 4, size: 20 };

/** The RVAs of a ReadyToRun image's import cells, which are all that the runtime writes to. Undefined for other images. */
export function importCells(image: PeImage): Extent[] | undefined {
  const rva = image.managedNativeHeader?.rva;
  if (rva === undefined) return undefined;
  const header = image.bytes(rva, Header.size);
  if (header.readUInt32LE() !== SIGNATURE) return undefined;
  const sections = records(image, rva + Header.size, header.readUInt32LE(Header.sectionCount), Section.size);
  const imports = sections.find((section) => section.readUInt32LE(Section.type) === IMPORT_SECTIONS);
  if (!imports) return undefined;
  const count = Math.floor(imports.readUInt32LE(Section.length) / ImportSection.size);
  return records(image, imports.readUInt32LE(Section.rva), count, ImportSection.size).map((cells) => {
    const start = cells.readUInt32LE(ImportSection.rva);
    return { start, end: start + cells.readUInt32LE(ImportSection.length) };
  });
}

function records(image: PeImage, rva: number, count: number, size: number): Buffer[] {
  const bytes = image.bytes(rva, count * size);
  return Array.from({ length: count }, (_, index) => bytes.subarray(index * size, (index + 1) * size));
}
