import { DataError } from '../../common/errors.js';
import { type Address, alignDown } from '../../common/hex.js';
import { LIMITS } from '../../common/limits.js';
import { followList } from '../../common/linked-list.js';
import { lazy } from '../../common/memo.js';
import { SMALLEST_PAGE } from '../../common/sizes.js';
import {
  type AllocationContext,
  BACKGROUND_PHASES,
  COUNTER_LENGTHS,
  type GcAccess,
  type GcCounters,
  type GcHeap,
  type GcLayout,
  type GcReservations,
  type GcSegment,
  GENERATIONS,
  GLOBAL_MECHANISM_COUNT,
} from '../access/gc.js';
import type { ThreadAccess } from '../access/threads.js';
import { gcVariables, type GcVariable, type GenerationField, type HeapField } from './gc-variables.js';
import type { Structs } from '../layout/structs.js';
import { readAllocationContext } from './threads.js';

const FROZEN_SEGMENT = 1;
const OLDEST_GENERATION = 2;
const LISTED_GENERATIONS = [0, 1, 2, 3, 4];

/** A heap is named by its address, which is 0 under the workstation GC. */
export class BuiltinGc implements GcAccess {
  constructor(
    private readonly structs: Structs,
    private readonly threads: Pick<ThreadAccess, 'list'>,
    private readonly findVariables = gcVariables,
  ) {}

  private readonly variables = lazy(() => this.findVariables(this.structs));

  readonly layout = lazy((): GcLayout => ({
    server: this.variables().isServer,
    regions: this.usesRegions(),
    structuresValid: this.structs.memory.i32(this.variable('StructureInvalidCount')) === 0,
    backgroundPhase: BACKGROUND_PHASES[this.numberIn('CurrentGCState') ?? -1],
    dynamicAdaptationMode: this.numberIn('DynamicAdaptationMode'),
    heaps: this.heapAddresses().map((heap, index) => this.readHeap(heap, index)),
  }));

  allocationContexts(): AllocationContext[] {
    const { structs } = this;
    const ofHeaps = this.heapAddresses().map((heap) => this.generationField(heap, 0, 'AllocationContext'));
    return [
      ...this.threads.list().map((thread) => ({ pointer: thread.allocationPointer, limit: thread.allocationLimit })),
      ...[this.globalContext(), ...ofHeaps].map((context) => readAllocationContext(structs, context)),
    ].filter(({ pointer }) => pointer !== 0);
  }

  counters(): GcCounters {
    const { memory } = this.structs;
    const { isServer } = this.variables();
    if (!isServer && this.variable('GCGlobalMechanisms') === 0)
      throw new DataError('this GC was built without the counters, as libclrgc is');
    const read = (start: Address, length: number): number[] =>
      Array.from({ length }, (_, index) => memory.pointer(start + index * memory.pointerSize));
    return {
      mechanisms: isServer ? [] : read(this.variable('GCGlobalMechanisms'), GLOBAL_MECHANISM_COUNT),
      heaps: this.heapAddresses().map((heap) => ({
        dataPoints: read(this.heapField(heap, 'InterestingData'), COUNTER_LENGTHS.dataPoints),
        compactReasons: read(this.heapField(heap, 'CompactReasons'), COUNTER_LENGTHS.compactReasons),
        expandMechanisms: read(this.heapField(heap, 'ExpandMechanisms'), COUNTER_LENGTHS.expandMechanisms),
        otherMechanisms: read(this.heapField(heap, 'InterestingMechanismBits'), COUNTER_LENGTHS.otherMechanisms),
      })),
    };
  }

  reservations(): GcReservations {
    const { structs } = this;
    const variable = this.variable('BookkeepingStart');
    const newest = variable && structs.memory.pointer(variable);
    if (newest === 0) return { bookkeeping: [] };
    // The older GC makes larger tables as its heap grows. A link points behind the record that begins a reservation.
    const tables = followList('card tables', newest, (table) =>
      alignDown(structs.pointer(table, 'CardTableInfo.NextCardTable'), SMALLEST_PAGE),
    );
    const bookkeeping = Array.from(tables)
      .filter((table) => structs.u32(table, 'CardTableInfo.Recount') !== 0)
      .map((start) => ({ start, end: start + structs.pointer(start, 'CardTableInfo.Size') }));
    if (!this.usesRegions()) return { bookkeeping };
    const start = structs.pointer(newest, 'CardTableInfo.LowestAddress');
    return { bookkeeping, regionSpace: { start, end: structs.pointer(newest, 'CardTableInfo.HighestAddress') } };
  }

  /** Where one of the GC's variables lies; 0 if this GC has none. */
  variable(name: GcVariable): Address {
    return this.variables().variable(name);
  }

  /** Where a per-heap variable lies. */
  heapField(heap: Address, name: HeapField): Address {
    const variables = this.variables();
    return heap === 0 ? variables.workstationField(name) : heap + variables.serverFieldOffset(name);
  }

  heapAddresses(): Address[] {
    if (!this.variables().isServer) return [0];
    const { memory } = this.structs;
    const count = memory.u32(this.variable('NumHeaps'));
    if (count === 0 || count > LIMITS.gcHeaps) throw new DataError(`the GC's count of heaps, ${count}, is damaged`);
    const heaps = memory.pointer(this.variable('Heaps'));
    return Array.from({ length: count }, (_, index) => memory.pointer(heaps + index * memory.pointerSize));
  }

  /** Only Windows on a single processor allocates from the global context. */
  private globalContext(): Address {
    const { structs } = this;
    if (!structs.hasGlobal('GlobalAllocContext')) return 0;
    return structs.globalAddress('GlobalAllocContext') + structs.offset('EEAllocContext.GCAllocationContext');
  }

  private usesRegions(): boolean {
    return this.variables().generationOffset('AllocationStart') === undefined;
  }

  private numberIn(name: GcVariable): number | undefined {
    const variable = this.variable(name);
    return variable === 0 ? undefined : this.structs.memory.i32(variable);
  }

  private generationField(heap: Address, generation: number, name: GenerationField): Address {
    const variables = this.variables();
    const offset = variables.generationOffset(name);
    if (offset === undefined) throw new DataError(`the GC's generations have no ${name}`);
    return this.heapField(heap, 'GenerationTable') + generation * variables.generationSize + offset;
  }

  private readHeap(heap: Address, index: number): GcHeap {
    const { structs } = this;
    // Without regions, gen0 and gen1 lie at the end of the last gen2 segment.
    const generations = LISTED_GENERATIONS.slice(this.usesRegions() ? 0 : OLDEST_GENERATION);
    const segments = generations.flatMap((generation) => {
      const first = structs.memory.pointer(this.generationField(heap, generation, 'StartSegment'));
      const list = followList('GC segments', first, (segment) => structs.pointer(segment, 'HeapSegment.Next'));
      return Array.from(list, (segment) => this.readSegment(segment, heap, index, generation));
    });
    return { index, address: heap, segments };
  }

  private readSegment(address: Address, heap: Address, heapIndex: number, generation: number): GcSegment {
    const { structs } = this;
    const { memory } = structs;
    const isAllocatedInto = address === memory.pointer(this.heapField(heap, 'EphemeralHeapSegment'));
    const isFrozen = (structs.u32(address, 'HeapSegment.Flags') & FROZEN_SEGMENT) !== 0;
    const segment: GcSegment = {
      address,
      heap: heapIndex,
      generation: isFrozen ? 'foh' : GENERATIONS[generation],
      start: structs.pointer(address, 'HeapSegment.Mem'),
      // The segment that is being allocated into learns its own end only at a collection.
      end: isAllocatedInto
        ? memory.pointer(this.heapField(heap, 'AllocAllocated'))
        : structs.pointer(address, 'HeapSegment.Allocated'),
      committedEnd: structs.pointer(address, 'HeapSegment.Committed'),
      reservedEnd: structs.pointer(address, 'HeapSegment.Reserved'),
    };
    if (!isAllocatedInto || this.usesRegions()) return segment;
    const [gen0Start, gen1Start] = [0, 1].map((young) =>
      memory.pointer(this.generationField(heap, young, 'AllocationStart')),
    );
    return { ...segment, ephemeral: { gen1Start, gen0Start } };
  }
}
