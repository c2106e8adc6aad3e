import { ifReadable, OpenError } from '../../common/errors.js';
import { lacksElfHeaders } from '../../images/module-image.js';
import type { DataAccess } from '../access/data-access.js';
import type { Target } from '../target/target.js';
import { BuiltinRuntime } from './builtin-runtime.js';
import { findDacTable } from './dac-table.js';
import type { Descriptor } from '../layout/descriptor.js';
import { descriptorFromFile, descriptorInDump, unnamedDescriptor } from '../target/find-descriptor.js';
import { fitsDescriptor, KNOWN_RUNTIMES, layoutOf } from '../layout/known-runtimes.js';
import { layoutFitsDump } from './proof.js';
import { Structs } from '../layout/structs.js';

/** Takes the layout that proves itself on this dump, and refuses the dump when none does. */
export function openBuiltinEngine(target: Target): DataAccess {
  const { dump, memory, runtimeModule } = target;
  const runtimes = KNOWN_RUNTIMES.filter(({ platforms }) => platforms[`${dump.os} ${dump.architecture}`]);
  if (runtimes.length === 0) {
    throw new OpenError(`the builtin engine does not read .NET on ${dump.os} ${dump.architecture}.`);
  }
  const dacTable = findDacTable(target);

  function firstProven(descriptor?: Descriptor): BuiltinRuntime | undefined {
    for (const known of runtimes.filter((runtime) => fitsDescriptor(runtime, descriptor))) {
      const runtime = new BuiltinRuntime(target, new Structs(memory, layoutOf(known, dump), dacTable, descriptor));
      if (ifReadable(() => layoutFitsDump(runtime))) return runtime;
    }
    return undefined;
  }

  const descriptor = descriptorInDump(target);
  const provenWith = (found: Descriptor | undefined): BuiltinRuntime | undefined => found && firstProven(found);
  // A search of the dump or of the runtime's file is slow, so the tables that we carry come first.
  const runtime =
    firstProven(descriptor) ??
    (descriptor ? undefined : (provenWith(unnamedDescriptor(target)) ?? provenWith(descriptorFromFile(target))));
  if (runtime) return runtime;

  if (!descriptor && dacTable === undefined) {
    if (lacksElfHeaders(dump)) {
      throw new OpenError(
        `the core lacks the headers of ${runtimeModule.path}, because the process's coredump_filter left them out.\n` +
          'Name the folder of that very build with --binaries, or take the core with a filter of 0x33.',
      );
    }
    throw new OpenError(
      `the builtin engine cannot find g_dacTable in ${runtimeModule.path}: the runtime is too old, or the dump lacks its symbols (name its folder with --binaries).`,
    );
  }
  const versions = runtimes.map(({ majorVersion }) => majorVersion).sort((a, b) => a - b);
  throw new OpenError(
    `the builtin engine reads .NET ${versions.join(', ')}; ${runtimeModule.path} is another version, or had not started.`,
  );
}
