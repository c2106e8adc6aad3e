import { OpenError } from '../common/errors.js';
import { fileName } from '../common/paths.js';
import type { Dump, DumpModule } from '../minidump/dump.js';

const RUNTIME_FILES = ['libcoreclr.so', 'coreclr.dll', 'libcoreclr.dylib'];

/** The module of the dump that holds the .NET runtime. */
export function findRuntimeModule(dump: Dump): DumpModule {
  const module = dump.modules.find(({ path }) => RUNTIME_FILES.includes(fileName(path).toLowerCase()));
  if (!module) {
    throw new OpenError(`${dump.path} holds no .NET runtime. The commands modules and threads work without one.`);
  }
  return module;
}
