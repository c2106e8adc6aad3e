import { ifReadable } from '../common/errors.js';
import type { Address } from '../common/hex.js';
import { memoize, perOwner } from '../common/memo.js';
import type { ModuleRecord } from '../dac/access/modules.js';
import type { ManagedProcess } from '../heap/managed-process.js';
import type { AssemblyName } from '../images/metadata/records.js';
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
  const publicKey = (): Buffer | undefined => clr.images.metadata(module)?.assembly()?.publicKey;
  return isFrameworkAssembly(module.path, () => clr.images.assemblyName(module), publicKey);
}

export function isFrameworkAssembly(path: string, name: () => string, publicKey: () => Buffer | undefined): boolean {
  return SHARED_FRAMEWORK.test(path) || (FRAMEWORK_NAME.test(name()) && ifReadable(publicKey)?.length !== 0);
}

/** Whether a library is strong-named, and shares neither its key nor the first word of its name with the program. */
export function isStrangerTo(program: AssemblyName, library: AssemblyName): boolean {
  const familyOf = ({ name }: AssemblyName): string => name.split('.')[0];
  const { publicKey } = library;
  return publicKey.length > 0 && !publicKey.equals(program.publicKey) && familyOf(program) !== familyOf(library);
}

const modulesOutsideFramework = perOwner((clr: ManagedProcess) =>
  clr.access.modules.list().filter((module) => !isFrameworkModule(clr, module)),
);

const programsOf = perOwner((clr: ManagedProcess) =>
  modulesOutsideFramework(clr).filter(
    (module) => module.isProgram ?? ifReadable(() => clr.images.image(module)?.hasManagedEntryPoint),
  ),
);

function embedsPdb(clr: ManagedProcess, module: ModuleRecord): boolean {
  const entries = module.symbols === undefined ? clr.images.image(module)?.debugEntries() : undefined;
  return module.symbols !== undefined || (entries?.some(({ kind }) => kind === 'embeddedPdb') ?? false);
}

/** A PDB that is embedded, or was loaded from bytes, comes with any dump, so it does not show that the program's own were found. */
const hasOwnPdbs = perOwner((clr: ManagedProcess): boolean => {
  const hasPdb = ({ address }: ModuleRecord): boolean => pdbOf(clr, address) !== undefined;
  const withPdb = modulesOutsideFramework(clr).filter(hasPdb);
  return withPdb.length > 0 && (!withPdb.every((module) => embedsPdb(clr, module)) || programsOf(clr).every(hasPdb));
});

/** Someone else's library, such as Serilog: it has no PDB file, and shares neither its key nor its name with the program. */
function isPackage(clr: ManagedProcess, module: ModuleRecord): boolean {
  const library = clr.images.metadata(module)?.assembly();
  if (!library?.publicKey.length || (pdbOf(clr, module.address) !== undefined && !embedsPdb(clr, module))) return false;
  const programs = programsOf(clr).map((program) => clr.images.metadata(program)?.assembly());
  return programs.length > 0 && programs.every((program) => program && isStrangerTo(program, library));
}

const userModules = perOwner((clr: ManagedProcess) =>
  memoize((address: Address): boolean => {
    const module = clr.types.module(address);
    if (!module || isFrameworkModule(clr, module) || ifReadable(() => isPackage(clr, module))) return false;
    return pdbOf(clr, address) !== undefined || !ifReadable(() => hasOwnPdbs(clr));
  }),
);

/** A module that has a PDB, or any module if the program's PDBs are missing; but never the framework's or a package's. */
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
