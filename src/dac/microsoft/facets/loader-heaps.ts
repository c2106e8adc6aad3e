import koffi from 'koffi';
import { DataError } from '../../../common/errors.js';
import type { Address } from '../../../common/hex.js';
import { lazy } from '../../../common/memo.js';
import type { HeapBlock, LoaderHeapAccess, NativeHeap } from '../../access/loader-heaps.js';
import type { ModuleAccess } from '../../access/modules.js';
import { withVisitor } from '../com/callback.js';
import { address, u32 } from '../com/layout.js';
import { ISOSDacInterface13 } from '../sos/interfaces.js';
import type { Dac } from '../sos/load-dac.js';

const ORDINARY_HEAP = 0;
const EXPLICIT_CONTROL_HEAP = 1;
const CodeHeapKind = { loader: 0, host: 1 };
const UNTIL_TERMINATOR = -1;
/** The heaps are in the order of the DAC's numbers for them before .NET 8. */
const VIRTUAL_CALL_HEAPS = ['IndcellHeap', 'LookupHeap', 'ResolveHeap', 'DispatchHeap', 'CacheEntryHeap'];

export function loaderHeapFacet(
  { sos, dataProcess }: Dac,
  modules: ModuleAccess,
  majorVersion: () => number | undefined,
): LoaderHeapAccess {
  const sos13 = lazy(() => dataProcess.query(ISOSDacInterface13));

  function visited(traverse: (visitor: bigint) => void): HeapBlock[] {
    const blocks: HeapBlock[] = [];
    withVisitor(
      (start, size) => blocks.push({ start: Number(start), size: Number(size), isCurrent: blocks.length === 0 }),
      traverse,
    );
    return blocks;
  }

  function blocksOf(heap: Address, kind: number): HeapBlock[] {
    if (heap === 0) return [];
    const typed = sos13();
    if (typed) return visited((visitor) => typed.TraverseLoaderHeap(heap, kind, visitor));
    // An ordinary heap begins with a vtable, and the other kind does not. The older call reads every heap as one kind.
    const version = majorVersion();
    if (version === undefined) throw new DataError("the loader's heaps cannot be read without the runtime's version");
    const assumedKind = version === 7 ? EXPLICIT_CONTROL_HEAP : ORDINARY_HEAP;
    return visited((visitor) => sos.TraverseLoaderHeap(heap + (assumedKind - kind) * address.size, visitor));
  }

  /** Before .NET 8, the DAC knows only the heaps of the domain, and not those of collectible assemblies. */
  function ofDomain(): NativeHeap[] {
    const domain = modules.domain();
    const { lowFrequencyHeap: LowFrequencyHeap, highFrequencyHeap: HighFrequencyHeap, stubHeap: StubHeap } = domain;
    return [
      ...Object.entries({ LowFrequencyHeap, HighFrequencyHeap, StubHeap }).map(([kind, heap]) => ({
        kind,
        blocks: blocksOf(heap, ORDINARY_HEAP),
      })),
      ...VIRTUAL_CALL_HEAPS.map((kind, number) => ({
        kind,
        blocks: visited((visitor) => sos.TraverseVirtCallStubHeap(domain.address, number, visitor)),
      })),
    ];
  }

  return {
    ofAllocator(allocator) {
      const typed = sos13();
      if (!typed) return ofDomain();
      const names = typed.GetLoaderAllocatorHeapNames();
      const [heaps, kinds] = [Buffer.alloc(names.length * address.size), Buffer.alloc(names.length * u32.size)];
      typed.GetLoaderAllocatorHeaps(allocator, names.length, heaps, kinds);
      return names.map((name, index) => ({
        kind: koffi.decode(name, 'char', UNTIL_TERMINATOR) as string,
        blocks: blocksOf(address.read(heaps, index * address.size), u32.read(kinds, index * u32.size)),
      }));
    },

    ofCode() {
      const [{ address: jitManager }] = sos.GetJitManagerList();
      const heaps = sos.GetCodeHeapList(jitManager).flatMap(({ kind, start, end }): NativeHeap[] => {
        if (kind === CodeHeapKind.loader)
          return [{ kind: 'LoaderCodeHeap', blocks: blocksOf(start, EXPLICIT_CONTROL_HEAP) }];
        if (kind !== CodeHeapKind.host) return [];
        return [{ kind: 'HostCodeHeap', blocks: [{ start, size: end - start, isCurrent: true }] }];
      });
      return { jitManager, heaps };
    },
  };
}
