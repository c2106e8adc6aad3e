import { ifReadable } from '../../common/errors.js';
import { ElfSections } from '../elf/sections.js';
import type { BinaryLocator } from './binary-locator.js';
import type { ModuleFile } from './module-file.js';
import { debugFileKey } from './server/keys.js';

/** The file with a program's DWARF: the .dbg that was split off it, or the program itself if it was not stripped. */
export function findDebugFile(programPath: string, buildId: string, locator: BinaryLocator): ModuleFile | undefined {
  const matches = (file: ModuleFile): boolean => ifReadable(() => new ElfSections(file).buildId) === buildId;
  const recordedPath = debugPathOf(programPath);
  const split = locator.findMatching({ recordedPath, id: buildId, key: debugFileKey(buildId), matches });
  const file = split ?? locator.find(programPath, { kind: 'elf', buildId });
  return file && ifReadable(() => new ElfSections(file).has('.debug_info')) ? file : undefined;
}

export function debugPathOf(programPath: string): string {
  return `${programPath}.dbg`;
}
