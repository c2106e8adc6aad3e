import { ifReadable } from '../../common/errors.js';
import { extentAt } from '../../common/extents.js';
import { objectLayoutOf } from '../layout/object-layout.js';
import { imagesOf } from '../target/module-images.js';
import type { BuiltinRuntime } from './builtin-runtime.js';
import type { Structs } from '../layout/structs.js';

const GC_INTERFACE_VERSION = 2;
/** Earlier runtimes can load the GC of .NET 10, whose interface has this minor version. */
const LATER_GC_MINOR_VERSION = 4;
const GENERATION_COUNT = 5;

/** Whether the layout finds in the dump what every runtime has. Throws DataError where it leads nowhere. */
export function layoutFitsDump(runtime: BuiltinRuntime): boolean {
  if (!findsGc(runtime)) return false;
  const { lostRanges = [] } = runtime.target.dump;
  const { object, string } = runtime.types.wellKnown();
  const isLost = [object, string].some((methodTable) => extentAt(lostRanges, methodTable));
  return isLost ? findsThreads(runtime) : findsCoreTypes(runtime);
}

/** The proof for a truncated file that has lost the core types. */
function findsThreads({ structs, threads }: BuiltinRuntime): boolean {
  const { threadCount, finalizerThread } = threads.store();
  const list = threads.list();
  return hasKnownGc(structs) && list.length === threadCount && list.some(({ address }) => address === finalizerThread);
}

function findsGc({ structs }: BuiltinRuntime): boolean {
  if (!structs.hasGlobal('GcDacVars')) return true;
  const variables = structs.global('GcDacVars');
  return (
    structs.u8(variables, 'GcDacVars.MajorVersion') === GC_INTERFACE_VERSION &&
    structs.pointer(variables, 'GcDacVars.GenerationCount') === GENERATION_COUNT
  );
}

function findsCoreTypes({ structs, types, modules, target }: BuiltinRuntime): boolean {
  const known = types.wellKnown();
  const object = types.type(known.object);
  if (object?.parent !== 0) return false;
  // A mini dump may hold String's method table without its class.
  if (structs.pointer(known.string, 'MethodTable.ParentMethodTable') !== known.object) return false;
  if (structs.u32(known.string, 'MethodTable.BaseSize') !== objectLayoutOf(structs).stringBaseSize) return false;

  const coreLibrary = modules.module(object.module);
  if (!coreLibrary) return false;
  const version = ifReadable(() => imagesOf(target).metadata(coreLibrary)?.assembly()?.version);
  return (
    (version === undefined ? hasKnownGc(structs) : parseInt(version) === structs.layout.majorVersion) &&
    (types.name(known.object) ?? 'System.Object') === 'System.Object' &&
    (types.name(known.string) ?? 'System.String') === 'System.String'
  );
}

/**
 * Without metadata, the version of the GC's interface gives away a newer runtime whose globals happen to be in the same
 * places.
 */
function hasKnownGc(structs: Structs): boolean {
  if (!structs.hasGlobal('GcDacVars')) return true;
  const minorVersion = structs.u8(structs.global('GcDacVars'), 'GcDacVars.MinorVersion');
  return minorVersion === structs.constant('GcMinorVersion') || minorVersion === LATER_GC_MINOR_VERSION;
}
