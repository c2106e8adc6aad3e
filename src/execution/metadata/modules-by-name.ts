import { fileName } from '../../common/paths.js';
import { wildcardMatcher } from '../../common/wildcards.js';
import type { ModuleRecord } from '../../dac/access/modules.js';
import type { ManagedProcess } from '../../heap/managed-process.js';

/** By assembly name, file name or path, with wildcards. A path counts only if the pattern is one. */
export function modulesMatching(clr: ManagedProcess, pattern: string): ModuleRecord[] {
  const matches = wildcardMatcher(pattern);
  const namesOf = (module: ModuleRecord): string[] =>
    fileName(pattern) === pattern ? [clr.images.assemblyName(module), fileName(module.path)] : [module.path];
  return clr.access.modules.list().filter((module) => namesOf(module).some(matches));
}
