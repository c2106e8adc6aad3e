import { DataError } from '../../../common/errors.js';
import type { Extent } from '../../../common/extents.js';
import { type Address, alignDown } from '../../../common/hex.js';
import { lazy } from '../../../common/memo.js';
import { SMALLEST_PAGE } from '../../../common/sizes.js';
import {
  type AllocationContext,
  BACKGROUND_PHASES,
  type GcAccess,
  type GcSegment,
  GENERATIONS,
} from '../../access/gc.js';
import type { ThreadAccess } from '../../access/threads.js';
import type { Structs } from '../../layout/structs.js';
import { readAll } from '../com/enumerator.js';
import type { ValueOf } from '../com/layout.js';
import { ISOSDacInterface13 } from '../sos/interfaces.js';
import type { Dac } from '../sos/load-dac.js';
import { MemoryRegion } from '../sos/root-structs.js';
import type { GcHeapDetails, GenerationData } from '../sos/structs.js';
import { readChain } from './chain.js';

const FROZEN_SEGMENT = 1;
/** How many bytes of the heap one byte of the card table stands for, on a 64-bit target. */
const BYTES_PER_CARD_BYTE = 2048;
const GEN2 = GENERATIONS.indexOf('gen2');
const GC_GENERATION_COUNT = GENERATIONS.indexOf('poh') + 1;

interface HeapState {
  readonly address: Address;
  readonly details: ValueOf<typeof GcHeapDetails>;
  readonly generations: readonly ValueOf<typeof GenerationData>[];
}

export function gcFacet(dac: Dac, threads: ThreadAccess, structs: () => Structs): GcAccess {
  const { sos, sos3, sos8, sos12, sos16, dataProcess } = dac;
  const heapStates = lazy((): HeapState[] => {
    const heaps = sos.GetGCHeapData().server
      ? sos.GetGCHeapList().map((address) => ({
          address,
          details: sos.GetGCHeapDetails(address),
          generations: sos8.GetGenerationTableSvr(address),
        }))
      : [{ address: 0, details: sos.GetGCHeapStaticData(), generations: sos8.GetGenerationTable() }];
    if (heaps.length === 0 || heaps.some(({ generations }) => generations.length !== GC_GENERATION_COUNT)) {
      throw new DataError("the DAC finds no GC heap with the runtime's five generations");
    }
    return heaps;
  });

  function segmentsOf(state: HeapState, heap: number): GcSegment[] {
    const { details, generations } = state;
    const regions = usesRegions(state);
    return generations.flatMap(({ firstSegment }, number) => {
      // Without regions, gen0 and gen1 are the end of a segment on gen2's list.
      if (!regions && number < GEN2) return [];
      const segments = readChain('GC segments', firstSegment, sos.GetHeapSegmentData);
      return Array.from(segments, ([address, segment]): GcSegment => {
        const isEphemeral = address === details.ephemeralSegment;
        const ephemeral = { gen1Start: generations[1].allocationStart, gen0Start: generations[0].allocationStart };
        return {
          address,
          heap,
          generation: segment.flags & FROZEN_SEGMENT ? 'foh' : GENERATIONS[number],
          ...(isEphemeral && !regions && { ephemeral }),
          start: segment.start,
          end: isEphemeral ? details.allocated : segment.allocated,
          committedEnd: segment.committed,
          reservedEnd: segment.reserved,
        };
      });
    });
  }

  /** Before .NET 8 the DAC gives only the card table, as the address at which the card of address 0 would lie. */
  function bookkeepingAround({ cardTable, lowestAddress }: HeapState['details']): Extent[] {
    const start = alignDown(cardTable + Math.floor(lowestAddress / BYTES_PER_CARD_BYTE), SMALLEST_PAGE);
    if (structs().pointer(start, 'CardTableInfo.LowestAddress') !== lowestAddress)
      throw new DataError("the record of the GC's card table is damaged");
    return [{ start, end: start + structs().pointer(start, 'CardTableInfo.Size') }];
  }

  return {
    layout() {
      const { server, structuresValid } = sos.GetGCHeapData();
      const dynamicAdaptationMode = sos16?.GetGCDynamicAdaptationMode() ?? -1;
      const { markArray, backgroundState } = heapStates()[0].details;
      // A DAC that does not read the background GC's variables gives -1 for the one, and 0 for the other.
      const backgroundPhase = markArray > 0 && Number.isSafeInteger(markArray) && BACKGROUND_PHASES[backgroundState];
      return {
        server,
        regions: usesRegions(heapStates()[0]),
        structuresValid,
        ...(backgroundPhase && { backgroundPhase }),
        ...(dynamicAdaptationMode >= 0 && { dynamicAdaptationMode }),
        heaps: heapStates().map((state, index) => ({
          index,
          address: state.address,
          segments: segmentsOf(state, index),
        })),
      };
    },

    counters() {
      if (!sos3) throw new DataError("this DAC cannot read the GC's counters");
      return {
        mechanisms: sos.GetGCHeapData().server ? [] : sos3.GetGCGlobalMechanisms(),
        heaps: heapStates().map(({ address }) => {
          const { dataPoints, compactReasons, expandMechanisms, otherMechanisms } =
            address === 0 ? sos3.GetGCInterestingInfoStaticData() : sos3.GetGCInterestingInfoData(address);
          return { dataPoints, compactReasons, expandMechanisms, otherMechanisms };
        }),
      };
    },

    reservations() {
      const [state] = heapStates();
      const listed = dataProcess.query(ISOSDacInterface13)?.GetGCBookkeepingMemoryRegions();
      const bookkeeping = listed
        ? Array.from(readAll(listed, MemoryRegion), ({ start, size }) => ({ start, end: start + size }))
        : bookkeepingAround(state.details);
      const { lowestAddress: start, highestAddress: end } = state.details;
      return { bookkeeping, ...(usesRegions(state) && { regionSpace: { start, end } }) };
    },

    allocationContexts() {
      const owners = [...threads.list(), ...heapStates().map(({ generations }) => generations[0])];
      const contexts = owners.map((owner): AllocationContext => ({
        pointer: owner.allocationPointer,
        limit: owner.allocationLimit,
      }));
      if (sos12) {
        const [pointer, limit] = sos12.GetGlobalAllocationContext();
        contexts.push({ pointer, limit });
      }
      return contexts.filter(({ pointer }) => pointer !== 0);
    },
  };
}

function usesRegions({ generations }: HeapState): boolean {
  return generations[0].firstSegment !== generations[1].firstSegment;
}
