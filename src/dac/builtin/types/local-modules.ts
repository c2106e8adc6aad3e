import { DataError } from '../../../common/errors.js';
import type { Address } from '../../../common/hex.js';
import { objectLayoutOf } from '../../layout/object-layout.js';
import { elementsBehind, type LocalModule, type LocalModules } from '../../shared/local-module-statics.js';
import type { Structs } from '../../layout/structs.js';
import type { MethodTables } from './method-tables.js';

const DIRECT_HANDLE_TAG = 1;

/** Finds the blocks in which .NET 8 keeps statics. */
export function localModules(structs: Structs, tables: MethodTables): LocalModules {
  const { memory } = structs;

  const read = (
    struct: 'DomainLocalModule' | 'ThreadLocalModule',
    block: Address,
    gcBase: (stored: Address) => Address,
  ): LocalModule => ({
    classFlags: block + structs.offset(`${struct}.ClassFlags`),
    dynamicClassTable: structs.pointer(block, `${struct}.DynamicClassTable`),
    gcStatics: gcBase(structs.pointer(block, `${struct}.GCStatics`)),
    nonGcStatics: block,
  });

  return {
    definition: (methodTable) => ({ module: tables.module(methodTable), token: tables.token(methodTable) }),

    dynamicClassId: (methodTable) =>
      structs.u32(
        structs.pointer(tables.eeClass(methodTable), 'EEClass.OptionalFields'),
        'EEClassOptionalFields.ModuleDynamicID',
      ),

    ofDomain: (module) => read('DomainLocalModule', structs.pointer(module, 'Module.DomainLocalModule'), (at) => at),

    ofThread(module, thread) {
      const blocks = thread + structs.offset('Thread.ThreadLocalBlock');
      const index = structs.pointer(module, 'Module.ModuleIndex');
      if (index >= structs.pointer(blocks, 'ThreadLocalBlock.TableSize')) return undefined;
      const block = memory.pointer(structs.pointer(blocks, 'ThreadLocalBlock.Table') + index * structs.pointerSize);
      return block === 0 ? undefined : read('ThreadLocalModule', block, (handle) => elementsBehind(memory, handle));
    },

    loaderHandleTarget(methodTable, handle) {
      if (handle & DIRECT_HANDLE_TAG) return memory.pointer(handle - DIRECT_HANDLE_TAG);
      const allocator = memory.pointer(
        structs.follow(
          methodTable,
          'MethodTable.LoaderModule',
          'Module.LoaderAllocator',
          'LoaderAllocator.ObjectHandle',
        ),
      );
      if (allocator === 0) return 0;
      const slots = structs.pointer(allocator, 'LoaderAllocatorObject.Slots');
      const index = handle / 2 - 1;
      if (index >= memory.u32(slots + objectLayoutOf(memory).length))
        throw new DataError("a collectible type's statics are damaged");
      return memory.pointer(slots + objectLayoutOf(memory).arrayData + index * structs.pointerSize);
    },
  };
}
