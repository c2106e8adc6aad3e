import { ifReadable } from '../common/errors.js';
import type { ModuleRecord } from '../dac/access/modules.js';
import type { ManagedProcess } from '../heap/managed-process.js';
import { extentsOf } from '../images/search-memory.js';
import { pdbOf } from './sources/source-lines.js';

export interface MissingFile {
  /** The path that the dump records. */
  readonly path: string;
  /** A `windows-pdb` is in the old format, which sos cannot read even if the file is at hand. */
  readonly kind: 'assembly' | 'pdb' | 'windows-pdb' | 'runtime' | 'symbols';
}

/** No installation has the PDBs of these assemblies, so listing them would bury the files that matter. */
const FRAMEWORK_ASSEMBLY = /^(System|Microsoft)(\.|$)/;
const NATIVE_PDB = /\.ni\.pdb$/i;

/** The files that would add to what the dump holds, and that are not found. Calling this searches for each of them. */
export function missingFiles(clr: ManagedProcess): MissingFile[] {
  const { runtimeModule, binaries } = clr.target;
  const modules = ifReadable(() => clr.access.modules.list()) ?? [];
  const assemblies = modules.filter((module) => clr.images.lacksMetadata(module));
  for (const { start, end } of extentsOf(runtimeModule)) clr.memory.has(Math.floor((start + end) / 2));
  const runtime = binaries.missing().filter((path) => path === runtimeModule.path);
  const { compiledProgram, capabilities } = clr.access;
  const symbols = compiledProgram && capabilities.whyLacks?.('fields') ? [compiledProgram.symbolsPath] : [];
  const files: MissingFile[] = [
    ...symbols.map((path) => ({ path, kind: 'symbols' as const })),
    ...runtime.map((path) => ({ path, kind: 'runtime' as const })),
    ...assemblies.map((module) => ({ path: clr.images.wantedFile(module), kind: 'assembly' as const })),
    ...modules.flatMap((module) => missingPdb(clr, module) ?? []),
  ];
  return [...new Map(files.map((file) => [file.path, file])).values()];
}

function missingPdb(clr: ManagedProcess, module: ModuleRecord): MissingFile | undefined {
  if (FRAMEWORK_ASSEMBLY.test(clr.images.assemblyName(module))) return undefined;
  const entries = ifReadable(() => clr.images.image(module)?.debugEntries()) ?? [];
  // A precompiled image also names the PDB of its native code, which has no lines.
  const named = entries.filter((entry) => entry.kind === 'codeView').filter(({ path }) => !NATIVE_PDB.test(path));
  const wanted = named.find(({ portable }) => portable) ?? named.at(0);
  if (!wanted || pdbOf(clr, module.address)) return undefined;
  return { path: wanted.path, kind: wanted.portable ? 'pdb' : 'windows-pdb' };
}
