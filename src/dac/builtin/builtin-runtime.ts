import type { DataAccess } from '../access/data-access.js';
import type { NativeRecordAccess } from '../access/native-records.js';
import type { StubAccess } from '../access/stubs.js';
import { nativeRecords } from '../records/native-records.js';
import { stubAccess } from '../stubs/stub-access.js';
import type { Target } from '../target/target.js';
import { BuiltinCode } from './code/code.js';
import { BuiltinGc } from './gc.js';
import { BuiltinLoaderHeaps } from './loader-heaps.js';
import { BuiltinModules } from './modules.js';
import { BuiltinStacks } from './stacks/stacks.js';
import { BuiltinRoots } from './roots/roots.js';
import type { Structs } from '../layout/structs.js';
import { BuiltinStubOwner } from './stubs.js';
import { BuiltinSyncBlocks } from './sync-blocks.js';
import { BuiltinThreads } from './threads.js';
import { AddedFields } from './added-fields.js';
import { BuiltinTypes } from './types/types.js';
import { poppedBytesOf } from './roots/transition-frames.js';

/** The builtin engine's facets, wired together. Nothing is read until a facet is asked. */
export class BuiltinRuntime implements DataAccess {
  readonly engine = 'builtin';
  readonly capabilities = { listsInstantiations: true };
  readonly majorVersion: number;
  readonly modules: BuiltinModules;
  readonly threads: BuiltinThreads;
  readonly syncBlocks: BuiltinSyncBlocks;
  readonly types: BuiltinTypes;
  readonly code: BuiltinCode;
  readonly stacks: BuiltinStacks;
  readonly gc: BuiltinGc;
  readonly loaderHeaps: BuiltinLoaderHeaps;
  readonly roots: BuiltinRoots = new BuiltinRoots(this);
  readonly addedFields = new AddedFields(this);
  readonly stubs: StubAccess;
  readonly nativeRecords: NativeRecordAccess;

  constructor(
    readonly target: Target,
    readonly structs: Structs,
  ) {
    this.majorVersion = structs.layout.majorVersion;
    this.modules = new BuiltinModules(structs, target);
    this.threads = new BuiltinThreads(structs, target.dump);
    this.syncBlocks = new BuiltinSyncBlocks(structs, this.threads);
    this.types = new BuiltinTypes(structs, this.modules);
    this.code = new BuiltinCode(structs, this.modules, this.types);
    this.stacks = new BuiltinStacks(
      structs,
      target,
      this.threads,
      this.code,
      this.modules,
      this.types,
      (frame, method) => poppedBytesOf(this, frame, method),
    );
    this.stubs = stubAccess(target, this, new BuiltinStubOwner(structs, this.modules, this.code), () => structs);
    this.nativeRecords = nativeRecords(target, this, () => structs);
    this.loaderHeaps = new BuiltinLoaderHeaps(structs);
    this.gc = new BuiltinGc(structs, this.threads);
  }

  close(): void {}
}
