import { ifReadable, OpenError } from '../../common/errors.js';
import { extentAt } from '../../common/extents.js';
import { findExport } from '../../images/module-image.js';
import type { DataAccess } from '../access/data-access.js';
import { imagesOf } from '../module-images.js';
import type { Target } from '../target.js';
import { BuiltinRuntime } from './builtin-runtime.js';
import { DESCRIPTOR_EXPORT, type Descriptor, readDescriptor } from './layout/descriptor.js';
import { KNOWN_LAYOUTS } from './layout/known-layouts.js';
import { Structs } from './structs.js';

const GC_INTERFACE_VERSION = 2;
const GENERATION_COUNT = 5;
const STRING_BASE_SIZE = 22;

/** Takes the layout that proves itself on this dump, and refuses the dump when none does. */
export function openBuiltinEngine(target: Target): DataAccess {
  const { dump, memory, runtimeModule } = target;
  const layouts = KNOWN_LAYOUTS.filter(({ os, architecture }) => os === dump.os && architecture === dump.architecture);
  if (layouts.length === 0) {
    throw new OpenError(`the builtin engine does not read .NET on ${dump.os} ${dump.architecture}.`);
  }
  const dacTable = ifReadable(() => findExport(memory, runtimeModule, 'g_dacTable'));
  if (dacTable === undefined) {
    throw new OpenError(
      `the builtin engine cannot find g_dacTable in ${runtimeModule.path}: the runtime is too old, or the dump lacks its symbols (name its folder with --binaries).`,
    );
  }
  const descriptor = findDescriptor(target);
  for (const layout of layouts) {
    // The proof runs without the descriptor, which would make any version's layout look right.
    if (ifReadable(() => readsTruly(new BuiltinRuntime(target, new Structs(memory, layout, dacTable))))) {
      return new BuiltinRuntime(target, new Structs(memory, layout, dacTable, descriptor));
    }
  }
  const versions = layouts.map(({ majorVersion }) => majorVersion).join(', ');
  throw new OpenError(
    `the builtin engine reads .NET ${versions}; ${runtimeModule.path} is another version, or had not started.`,
  );
}

export function findDescriptor({ dump, memory, runtimeModule }: Target): Descriptor | undefined {
  return ifReadable(() => {
    const address = findExport(dump.memory, runtimeModule, DESCRIPTOR_EXPORT);
    // Its pointers are set at load, so no file can stand in for them.
    return address !== undefined && extentAt(dump.ranges, address) ? readDescriptor(memory, address) : undefined;
  });
}

function readsTruly({ structs, types, modules, target }: BuiltinRuntime): boolean {
  const gcVariables = structs.global('GcDacVars');
  if (structs.u8(gcVariables, 'GcDacVars.MajorVersion') !== GC_INTERFACE_VERSION) return false;
  if (structs.pointer(gcVariables, 'GcDacVars.GenerationCount') !== GENERATION_COUNT) return false;

  const known = types.wellKnown();
  const object = types.type(known.object);
  if (object?.parent !== 0) return false;
  // A mini dump may hold String's method table without its class.
  if (structs.pointer(known.string, 'MethodTable.ParentMethodTable') !== known.object) return false;
  if (structs.u32(known.string, 'MethodTable.BaseSize') !== STRING_BASE_SIZE) return false;

  const coreLibrary = modules.module(object.module);
  if (!coreLibrary) return false;
  // Some dumps hold no metadata; then the shapes above are all the proof there is.
  const version = ifReadable(() => imagesOf(target).metadata(coreLibrary)?.assembly()?.version);
  return (
    (version === undefined || parseInt(version) === structs.layout.majorVersion) &&
    (types.name(known.object) ?? 'System.Object') === 'System.Object' &&
    (types.name(known.string) ?? 'System.String') === 'System.String'
  );
}
