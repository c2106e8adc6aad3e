import { CommandError, UsageError } from '../../common/errors.js';
import { fileName } from '../../common/paths.js';
import { wildcardMatcher } from '../../common/wildcards.js';
import type { ModuleRecord } from '../../dac/access/modules.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { contextOfModule } from './load-contexts.js';

export function splitQualifiedName(text: string): [module: string, item: string] {
  const bang = text.indexOf('!');
  const item = text.slice(bang + 1);
  if (item === '') throw new UsageError(`"${text}" names nothing: write module!Type or module!Type.Member`);
  return [bang > 0 ? text.slice(0, bang) : '*', item];
}

/**
 * Finds modules by assembly name, file name or path, ignoring case and allowing wildcards. Paths are compared only if
 * the pattern is a path. Several load contexts may each hold a module of one name, so `Plugin@tenant1` chooses a
 * context by its name or number.
 */
export function modulesMatching(clr: ManagedProcess, pattern: string): readonly ModuleRecord[] {
  const whole = modulesNamed(clr, pattern);
  const at = pattern.lastIndexOf('@');
  if (whole.length > 0 || at < 0) return whole;
  const isWanted = wildcardMatcher(pattern.slice(at + 1));
  return modulesNamed(clr, pattern.slice(0, at) || '*').filter((module) => {
    const context = contextOfModule(clr, module);
    return [context?.name, context?.id].some((key) => key !== undefined && isWanted(String(key)));
  });
}

function modulesNamed(clr: ManagedProcess, pattern: string): readonly ModuleRecord[] {
  const all = clr.access.modules.list();
  if (pattern === '*') return all;
  const matches = wildcardMatcher(pattern);
  if (fileName(pattern) !== pattern) return all.filter(({ path }) => matches(path));
  return all.filter((module) => {
    const file = fileName(clr.images.fileOf(module));
    return [file, file.replace(/\.(dll|exe)$/i, ''), clr.images.assemblyName(module)].some(matches);
  });
}

/** As `modulesMatching`, but finding none is an error. */
export function findModules(clr: ManagedProcess, pattern: string): readonly ModuleRecord[] {
  const modules = modulesMatching(clr, pattern);
  if (modules.length === 0) throw new CommandError(`no module is named "${pattern}". "clrmodules" lists them.`);
  return modules;
}
