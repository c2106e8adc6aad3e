// What the GC keeps for each heap, which is the same in CoreCLR and in Native AOT.
import type { FinalizerQueue, OutOfMemoryRecord } from '../../access/roots.js';
import type { Structs } from '../../layout/structs.js';
import { FILL_POINTER_COUNT, finalizerQueueOf } from '../../shared/root-records.js';
import type { BuiltinGc } from '../gc.js';

export function finalizerQueuesOf(structs: Structs, gc: BuiltinGc): FinalizerQueue[] {
  const { memory } = structs;
  return gc.heapAddresses().map((heap) => {
    const first = memory.pointer(gc.heapField(heap, 'FinalizeQueue')) + structs.offset('CFinalize.FillPointers');
    return finalizerQueueOf(
      Array.from({ length: FILL_POINTER_COUNT }, (_, index) => memory.pointer(first + index * structs.pointerSize)),
    );
  });
}

export function outOfMemoryRecordsOf(structs: Structs, gc: BuiltinGc): OutOfMemoryRecord[] {
  return gc.heapAddresses().map((heap) => {
    const history = gc.heapField(heap, 'OomData');
    return {
      reason: structs.i32(history, 'OomHistory.Reason'),
      allocationSize: structs.pointer(history, 'OomHistory.AllocSize'),
      gcIndex: structs.pointer(history, 'OomHistory.GcIndex'),
      failure: structs.i32(history, 'OomHistory.Fgm'),
      failureSize: structs.pointer(history, 'OomHistory.Size'),
      isLargeObjectHeap: structs.i32(history, 'OomHistory.LohP') !== 0,
      availablePageFileMb: structs.pointer(history, 'OomHistory.AvailablePagefileMb'),
    };
  });
}
