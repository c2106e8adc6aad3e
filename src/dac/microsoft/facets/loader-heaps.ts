import koffi from 'koffi';
import { DataError } from '../../../common/errors.js';
import type { Address } from '../../../common/hex.js';
import { lazy } from '../../../common/memo.js';
import type { HeapBlock, LoaderHeapAccess, NativeHeap } from '../../access/loader-heaps.js';
import { withVisitor } from '../com/callback.js';
import { address, u32 } from '../com/layout.js';
import { ISOSDacInterface13 } from '../sos/interfaces.js';
import type { Dac } from '../sos/load-dac.js';

const EXPLICIT_CONTROL_HEAP = 1;
const CodeHeapKind = { loader: 0, host: 1 };
const UNTIL_TERMINATOR = -1;

export function loaderHeapFacet({ sos, dataProcess }: Dac): LoaderHeapAccess {
  const sos13 = lazy(() => {
    const found = dataProcess.query(ISOSDacInterface13);
    if (!found) throw new DataError("the DAC lists the loader's heaps only from .NET 8 on");
    return found;
  });

  function blocksOf(heap: Address, kind: number): HeapBlock[] {
    const blocks: HeapBlock[] = [];
    if (heap === 0) return blocks;
    withVisitor(
      (start, size) => blocks.push({ start: Number(start), size: Number(size), isCurrent: blocks.length === 0 }),
      (visitor) => sos13().TraverseLoaderHeap(heap, kind, visitor),
    );
    return blocks;
  }

  return {
    ofAllocator(allocator) {
      const names = sos13().GetLoaderAllocatorHeapNames();
      const [heaps, kinds] = [Buffer.alloc(names.length * address.size), Buffer.alloc(names.length * u32.size)];
      sos13().GetLoaderAllocatorHeaps(allocator, names.length, heaps, kinds);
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
