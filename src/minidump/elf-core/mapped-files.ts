import { readWord } from '../../common/bytes.js';
import { SMALLEST_PAGE } from '../../common/sizes.js';
import type { DumpFile } from '../dump-file.js';
import type { Dump, DumpModule, FileMapping } from '../dump.js';

export type NamedMapping = FileMapping & { readonly path: string };

/** Shared memory has a name but is no file: the runtime's double-mapped code, for one. */
const NOT_A_FILE = /^(\/memfd:|\/dev\/zero|\/SYSV|anon_inode:|\[)/;
const DELETED_SUFFIX = / \(deleted\)$/;
/** Segments of one image lie at most a huge page or two apart. */
const WIDEST_GAP = 16 * 2 ** 20;
/** The runtime aligns an assembly's sections to this, or to less. */
const SECTION_ALIGNMENT = 0x1_0000;

/** The modules and the shared memory of an NT_FILE note. */
export function readMappedFiles(
  file: DumpFile,
  note: Buffer,
  wordSize: 4 | 8,
): Pick<Dump, 'modules' | 'sharedMappings'> {
  const mappings = parseMappings(file, note, wordSize);
  const modules = modulesOf(mappings);
  file.checkCount('modules', modules.length);
  return { modules, sharedMappings: sharedMappingsOf(mappings) };
}

/** The kernel's names in brackets, such as `[heap]`, are those of private memory. */
export function sharedMappingsOf(named: readonly NamedMapping[]): NamedMapping[] {
  return named.filter(({ path }) => NOT_A_FILE.test(path) && !path.startsWith('['));
}

/**
 * The modules that mappings make up, by address. Each load of a file is a module of its own: the runtime maps a
 * precompiled assembly twice, once flat and once by its sections.
 */
export function modulesOf(named: readonly NamedMapping[]): DumpModule[] {
  const loads: { path: string; mappings: FileMapping[] }[] = [];
  const latestLoad = new Map<string, FileMapping[]>();
  for (const { path, ...mapping } of named.toSorted((a, b) => a.start - b.start)) {
    if (NOT_A_FILE.test(path) || mapping.end <= mapping.start) continue;
    const latest = latestLoad.get(path);
    if (latest && continuesLoad(latest, mapping)) {
      latest.push(mapping);
    } else {
      const mappings = [mapping];
      latestLoad.set(path, mappings);
      loads.push({ path, mappings });
    }
  }
  return loads.map(({ path, mappings }) => {
    const base = mappings[0].start;
    return { path, base, size: mappings[mappings.length - 1].end - base, mappings };
  });
}

function continuesLoad(load: readonly FileMapping[], next: FileMapping): boolean {
  const last = load[load.length - 1];
  if (next.start - last.end > WIDEST_GAP) return false;
  if (next.fileOffset !== 0) return true;
  // The file's first page is mapped again when a segment or section starts in it, after the headers.
  const onlyFirstPageSoFar = last.fileOffset === 0 && last.end - last.start <= SECTION_ALIGNMENT;
  return (
    onlyFirstPageSoFar && (last.end - last.start === SMALLEST_PAGE || next.start - last.start === SECTION_ALIGNMENT)
  );
}

function parseMappings(file: DumpFile, note: Buffer, wordSize: 4 | 8): NamedMapping[] {
  const word = (index: number): number => readWord(note, index * wordSize, wordSize);
  if (note.length < 2 * wordSize) return [];
  const count = word(0);
  let nameStart = (2 + 3 * count) * wordSize;
  if (nameStart > note.length) throw file.damaged(`its list of ${count} mapped files does not fit its note`);
  file.checkCount('mappings', count);

  const offsets = Array.from({ length: count }, (_, index) => word(4 + 3 * index));
  // Offsets count pages, except that early versions of createdump wrote bytes.
  const unit = offsets.every((offset) => offset % word(1) === 0) ? 1 : word(1);
  return offsets.map((offset, index) => {
    const terminator = note.indexOf(0, nameStart);
    const nameEnd = terminator < 0 ? note.length : terminator;
    const path = note.toString('utf8', nameStart, nameEnd).replace(DELETED_SUFFIX, '');
    nameStart = nameEnd + 1;
    return { path, start: word(2 + 3 * index), end: word(3 + 3 * index), fileOffset: offset * unit };
  });
}
