import { guidDigits, terminatedText } from '../../common/bytes.js';
import type { Extent } from '../../common/extents.js';
import type { PeImage } from './pe-image.js';

const SIGNATURE = 0x525452;
const Header = { sectionCount: 12, size: 16 };
const Section = { type: 0, rva: 4, length: 8, size: 12 };
const SectionType = { imports: 101, manifestMetadata: 112, ownerComposite: 116, mvids: 118 };
const ImportSection = { rva: 0, length: 4, flags: 8, signatures: 12, size: 20 };
const HOLDS_CODE = 4;
const MVID_SIZE = 16;

/** The RVAs of a run of import cells. */
export interface ImportCells extends Extent {
  /** Whether code calls through them. */
  readonly holdsCode: boolean;
  /** The RVA of a table with the RVA of each cell's signature. */
  readonly signatures: number;
}

/** A ReadyToRun image's import cells, which are all that the runtime writes to. Undefined for other images. */
export function importCells(image: PeImage): ImportCells[] | undefined {
  const imports = section(image, SectionType.imports);
  if (!imports) return undefined;
  const count = Math.floor((imports.end - imports.start) / ImportSection.size);
  return records(image, imports.start, count, ImportSection.size).map((cells) => ({
    ...extent(cells, ImportSection),
    holdsCode: (cells.readUInt16LE(ImportSection.flags) & HOLDS_CODE) !== 0,
    signatures: cells.readUInt32LE(ImportSection.signatures),
  }));
}

/** The RVAs of the metadata for what precompiled code refers to and the assembly's own does not name. */
export function manifestMetadata(image: PeImage): Extent | undefined {
  return section(image, SectionType.manifestMetadata);
}

/** The file name of the composite image that holds this assembly's precompiled code, if there is one. */
export function ownerComposite(image: PeImage): string | undefined {
  const name = section(image, SectionType.ownerComposite);
  return name && terminatedText(image.bytes(name.start, name.end - name.start));
}

/** The MVIDs of the assemblies that a composite image was compiled from, as 32 hex digits each. */
export function compiledMvids(image: PeImage): string[] {
  const { start = 0, end = 0 } = section(image, SectionType.mvids) ?? {};
  return records(image, start, Math.floor((end - start) / MVID_SIZE), MVID_SIZE).map((mvid) => guidDigits(mvid, 0));
}

function section(image: PeImage, type: number): Extent | undefined {
  const rva = image.managedNativeHeader?.rva;
  if (rva === undefined) return undefined;
  const header = image.bytes(rva, Header.size);
  if (header.readUInt32LE() !== SIGNATURE) return undefined;
  const sections = records(image, rva + Header.size, header.readUInt32LE(Header.sectionCount), Section.size);
  const found = sections.find((record) => record.readUInt32LE(Section.type) === type);
  return found && extent(found, Section);
}

function extent(record: Buffer, fields: { rva: number; length: number }): Extent {
  const start = record.readUInt32LE(fields.rva);
  return { start, end: start + record.readUInt32LE(fields.length) };
}

function records(image: PeImage, rva: number, count: number, size: number): Buffer[] {
  const bytes = image.bytes(rva, count * size);
  return Array.from({ length: count }, (_, index) => bytes.subarray(index * size, (index + 1) * size));
}
