// The third source of the data-access interface. A Native AOT program has CoreCLR's GC, and a runtime of its own.
import { CommandError, DataError, ifReadable, OpenError } from '../../common/errors.js';
import type { Address } from '../../common/hex.js';
import { lazy, memoize } from '../../common/memo.js';
import { NO_ADDED_FIELDS } from '../access/added-fields.js';
import type { DataAccess, Feature } from '../access/data-access.js';
import { type NativeRecordAccess, ThreadType } from '../access/native-records.js';
import type { StubAccess } from '../access/stubs.js';
import { BuiltinGc } from '../builtin/gc.js';
import { dacVariablesAt } from '../builtin/gc-variables.js';
import { imagesOf } from '../target/module-images.js';
import type { Target } from '../target/target.js';
import { AotCode } from './code.js';
import { CompiledMetadata } from './compiled-metadata.js';
import { CoreClasses } from './core-classes.js';
import { crashRecordOf, endingOf } from './ending.js';
import { Fields } from './fields.js';
import { Members } from './members.js';
import { AotModules, NO_LOADER } from './modules.js';
import { NativeThreads } from './program/native-threads.js';
import { openProgram, type Program } from './program/program.js';
import { followThunks } from './program/thunks.js';
import { AotRoots } from './roots.js';
import { Sources } from './sources.js';
import { FrameRoots } from './stacks/frame-roots.js';
import { AotStacks } from './stacks/stacks.js';
import { awaitedConstructors } from './static-constructors.js';
import { syncBlocksOf } from './sync-blocks.js';
import { AotThreads } from './threads.js';
import { TypeNames } from './type-names.js';
import { AotTypes } from './types.js';

const LACKING: Readonly<Record<Exclude<Feature, 'fields'>, string>> = {
  il: 'a Native AOT program keeps no IL, metadata tokens or signatures',
  loader: NO_LOADER,
  variables: "the variables of a Native AOT program's frames are not read",
};

export function openAotEngine(target: Target): DataAccess {
  const program = openProgram(target);
  try {
    return engineOf(new Sources(program));
  } catch (error) {
    if (!(error instanceof DataError)) throw error;
    throw new OpenError(
      `the tables of the Native AOT program in ${target.dump.path} cannot be read: ${error.message}.`,
    );
  }
}

function engineOf(sources: Sources): DataAccess {
  const { program } = sources;
  const { target, structs } = program;
  const [names, members, native] = [new TypeNames(sources), new Members(), new NativeThreads(program)];
  const fields = new Fields(sources, names, members, () => native.list().map(({ address }) => address));
  const core = new CoreClasses(sources, fields);
  const code = new AotCode(sources, names, members);
  const types = new AotTypes(sources, names, fields, code);
  const modules = new AotModules(sources);
  const stacks = new AotStacks(program, native, code);
  const threads = new AotThreads(sources, native, stacks);
  const gc = new BuiltinGc(structs, native, () => dacVariablesAt(structs, program.global('g_gcDacGlobals')));

  const metadataOf = memoize((module: Address) => {
    const assembly = modules.assemblyAt(module);
    return assembly && new CompiledMetadata(assembly, sources, fields, members, code);
  });
  imagesOf(target).takeMetadataFrom(({ address }) => metadataOf(address));

  const noLoader = (): never => {
    throw new DataError(NO_LOADER);
  };
  const nativeRecords: NativeRecordAccess = {
    ending: lazy(() => endingOf(program, native, threads, stacks)),
    awaitsFinalizers(osId) {
      const wait = sources.symbols()?.debug.symbols().finalizerWait;
      return wait !== undefined && stacks.isCalling(osId, wait);
    },
    monitorWait: () => undefined,
    constructorLocks: (thread) => awaitedConstructors(core, threads.list(), thread),
    mutexOwner: () => undefined,
    pthreadMutexOwner: (mutex) =>
      structs.u32(mutex, 'PthreadMutex.Lock') === 0 ? 0 : structs.u32(mutex, 'PthreadMutex.Owner'),
    criticalSectionOwner: () => undefined,
    threadType(osId) {
      const thread = native.withOsId(osId);
      return thread && (threads.isGcThread(thread.address) ? ThreadType.gc : 0);
    },
    comFlags: () => 0,
    suspendedAt: () => 0,
    fieldIdentity: noLoader,
  };
  return {
    engine: 'aot',
    capabilities: {
      listsInstantiations: true,
      whyLacks: (feature) =>
        feature !== 'fields' ? LACKING[feature] : sources.symbols() ? undefined : sources.whyNoSymbols,
    },
    majorVersion: structs.layout.majorVersion,
    compiledProgram: {
      symbolsPath: sources.debugPath,
      runtimeVersion: lazy(() => crashRecordOf(program)?.runtimeVersion ?? ifReadable(() => sources.statedVersion())),
    },
    gc,
    types,
    addedFields: NO_ADDED_FIELDS,
    modules,
    code,
    threads,
    syncBlocks: { list: lazy(() => syncBlocksOf(core)) },
    stacks,
    roots: new AotRoots(sources, gc, native, types, fields, new FrameRoots(target, stacks)),
    loaderHeaps: { ofAllocator: () => [], ofCode: () => ({ jitManager: 0, heaps: [] }) },
    stubs: stubsOf(program, code),
    nativeRecords,
    close() {},
  };
}

function stubsOf(program: Program, code: AotCode): StubAccess {
  const trace: StubAccess['trace'] = (address) => {
    const { hops, code: reached } = followThunks(program, address);
    const methodDesc = code.blockAt(reached)?.methodDesc ?? 0;
    return { hops, end: methodDesc ? 'code' : 'native', address: reached, methodDesc };
  };
  const noSteps = (): never => {
    throw new CommandError('a Native AOT program has none of the stubs that FollowStub steps through.');
  };
  return {
    getAddressType(address) {
      const { hops, end } = trace(address);
      return hops.length > 0 ? 'runtimeStub' : end === 'code' ? 'managedMethod' : 'unrecognized';
    },
    followStub: noSteps,
    followStub2: noSteps,
    trace,
    dynamicResolver: () => 0,
  };
}
