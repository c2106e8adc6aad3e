// libmscordbi is native code, and loads the DAC that lies beside it. So it comes only from where a DAC may come from.
import { existsSync, readFileSync, statSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { OpenError } from '../../common/errors.js';
import { fileName } from '../../common/paths.js';
import { trustedFolderWith } from '../../dac/microsoft/find/find-dac.js';
import { fileBuildId } from '../../dac/microsoft/find/runtime-build.js';
import { linkedRuntimeId } from '../../dac/target/runtime-module.js';
import { imageIdentity, LINUX_RUNTIME_NAME } from '../../images/module-image.js';
import type { Dump, DumpModule } from '../../minidump/dump.js';
import type { DebuggingLibrary } from '../host/operations/control.js';

const LIBRARY_NAME = 'libmscordbi.so';
const VERSION_STAMP = '@(#)Version ';
const FIRST_TO_STOP_LOOPS = 9;

/** `chosen` is the value of --dac: a DAC, or its folder. */
export function findDebuggingLibrary(image: Dump, chosen: string | undefined): DebuggingLibrary {
  const { module, buildId } = runtimeIn(image);
  const folder = chosen === undefined ? trustedFolderWith(LIBRARY_NAME, buildId) : checked(resolve(chosen), buildId);
  if (folder === undefined) {
    throw new OpenError(
      `no ${LIBRARY_NAME} for the runtime of ${image.path} (build id ${buildId}) is installed or in the NuGet cache.\n` +
        'Install that version of .NET, or name the folder of a copy that you trust with --dac.',
    );
  }
  const path = join(folder, LIBRARY_NAME);
  return { path, runtimeBase: module.base, needsNudges: !(majorVersionOf(path) >= FIRST_TO_STOP_LOOPS) };
}

/** The runtime's library, or the program of a single-file app. */
function runtimeIn({ modules, memory, path }: Dump): { module: DumpModule; buildId: string } {
  const library = modules.find((it) => fileName(it.path) === LINUX_RUNTIME_NAME && it.mappings.length > 1);
  const identity = library && imageIdentity(memory, library.base, 'mapped');
  if (library && identity?.kind === 'elf') return { module: library, buildId: identity.buildId };
  const program = modules.at(0);
  const buildId = program && linkedRuntimeId(memory, program);
  if (!program || !buildId) throw new OpenError(`${path} runs no .NET runtime that can be debugged.`);
  return { module: program, buildId };
}

function checked(chosen: string, buildId: string): string {
  const folder = statSync(chosen, { throwIfNoEntry: false })?.isDirectory() ? chosen : dirname(chosen);
  if (existsSync(join(folder, LIBRARY_NAME)) && fileBuildId(join(folder, LINUX_RUNTIME_NAME)) === buildId)
    return folder;
  throw new OpenError(
    `${folder} does not hold the debugging library of the program's runtime.\n` +
      `Give --dac a folder with ${LIBRARY_NAME}, and a ${LINUX_RUNTIME_NAME} of build id ${buildId}.`,
  );
}

function majorVersionOf(library: string): number {
  const bytes = readFileSync(library);
  const at = bytes.indexOf(VERSION_STAMP) + VERSION_STAMP.length;
  return parseInt(bytes.toString('latin1', at, at + 3));
}
