import { ifReadable } from '../common/errors.js';
import type { Address } from '../common/hex.js';
import { memoize, perOwner } from '../common/memo.js';
import type { ModuleRecord } from '../dac/access/modules.js';
import type { ManagedProcess } from '../heap/managed-process.js';
import { rowOf } from '../images/metadata/tokens.js';
import { pdbOf } from './sources/source-lines.js';
import { isMarkedNonUser } from './user-code-marks.js';

const SHARED_FRAMEWORK = /[\\/]shared[\\/]Microsoft\.\w+\.App[\\/][^\\/]+[\\/][^\\/]+$/i;
const FRAMEWORK_NAME =
  /^(System|Microsoft|mscorlib|netstandard|WindowsBase|Presentation(Core|Framework)|FSharp\.Core|xunit|nunit3?|MSTest|TUnit|testhost)(\.|$)/i;

/**
 * Part of .NET or of a test framework, even where a PDB for it is embedded or found. Those are all strong-named, which
 * tells them from a program's own `System.Extras` or `NUnit.Samples`.
 */
export function isFrameworkModule(clr: ManagedProcess, module: ModuleRecord): boolean {
  if (SHARED_FRAMEWORK.test(module.path)) return true;
  if (!FRAMEWORK_NAME.test(clr.images.assemblyName(module))) return false;
  return ifReadable(() => clr.images.metadata(module)?.assembly()?.publicKey.length) !== 0;
}

/** A PDB that is embedded, or was loaded from bytes, comes with any dump, so it does not show that the program's own were found. */
const hasOwnPdbs = perOwner((clr: ManagedProcess): boolean => {
  const modules = clr.access.modules.list().filter((module) => !isFrameworkModule(clr, module));
  const hasPdb = ({ address }: ModuleRecord): boolean => pdbOf(clr, address) !== undefined;
  const isProgram = (module: ModuleRecord): boolean =>
    ifReadable(() => clr.images.image(module)?.hasManagedEntryPoint) ?? false;
  const embedsPdb = (module: ModuleRecord): boolean =>
    module.symbols !== undefined ||
    (clr.images
      .image(module)
      ?.debugEntries()
      .some(({ kind }) => kind === 'embeddedPdb') ??
      false);
  const withPdb = modules.filter(hasPdb);
  return withPdb.length > 0 && (!withPdb.every(embedsPdb) || modules.filter(isProgram).every(hasPdb));
});

const userModules = perOwner((clr: ManagedProcess) =>
  memoize((address: Address): boolean => {
    const module = clr.types.module(address);
    if (!module || isFrameworkModule(clr, module)) return false;
    return pdbOf(clr, address) !== undefined || !ifReadable(() => hasOwnPdbs(clr));
  }),
);

/** A module outside the framework that has a PDB; if the program's PDBs are missing, every module outside the framework. */
export function isUserModule(clr: ManagedProcess, module: Address): boolean {
  return userModules(clr)(module);
}

const userMethods = perOwner((clr: ManagedProcess) =>
  memoize((methodDesc: Address): boolean => {
    const method = methodDesc === 0 ? undefined : ifReadable(() => clr.access.code.method(methodDesc));
    if (!method || rowOf(method.token) === 0 || !isUserModule(clr, method.module)) return false;
    const module = clr.types.module(method.module);
    const metadata = module && clr.images.metadata(module);
    return !(metadata && ifReadable(() => isMarkedNonUser(metadata, method.token)));
  }),
);

/** Just My Code: a method of a user's module that is not marked for debuggers to pass over. Never a stub. */
export function isUserMethod(clr: ManagedProcess, methodDesc: Address): boolean {
  return userMethods(clr)(methodDesc);
}
