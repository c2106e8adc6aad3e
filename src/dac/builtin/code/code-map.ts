import { ifReadable } from '../../../common/errors.js';
import type { Address } from '../../../common/hex.js';
import { followList } from '../../../common/linked-list.js';
import { memoize } from '../../../common/memo.js';
import type { Structs } from '../../layout/structs.js';
import { type CodeBlock, codeLength, NO_CLAUSES } from './code-block.js';
import { blockStart } from './nibble-map.js';
import { ReadyToRunImage } from './ready-to-run.js';
import { RuntimeFunctions } from './runtime-functions.js';
import { type StubBlockKind, stubKind } from './stub-blocks.js';
import { hasFunclets } from './unwind-formats.js';

export type { CodeBlock };

/** Each level of the map has 256 pointers. By the size of a pointer, this is how many bytes each of them stands for. */
const LEVEL_SPANS = { 4: [2 ** 24, 2 ** 16], 8: [49, 41, 33, 25, 17].map((bit) => 2 ** bit) };
const LEVEL_LENGTH = 256;
const COLLECTIBLE_TAG = 1;
const SectionFlags = { codeHeap: 2, rangeList: 4 };

/** Addresses that the runtime knows to hold code or stubs. */
export type RangeSection = { readonly start: Address; readonly end: Address } & (
  | { readonly kind: 'codeHeap'; readonly heap: Address }
  | { readonly kind: 'stubs'; readonly rangeList: Address }
  | { readonly kind: 'readyToRun'; readonly module: Address; readonly image: ReadyToRunImage }
);

/** From an address to the code that holds it. */
export class CodeMap {
  constructor(private readonly structs: Structs) {}

  /** Undefined outside managed code. Throws DataError for managed code whose tables the dump lacks. */
  readonly blockAt = memoize((address: Address): CodeBlock | undefined => {
    const section = this.rangeSectionAt(address);
    if (section?.kind === 'codeHeap') return this.jitBlockAt(section.start, section.heap, address);
    return section?.kind === 'readyToRun' ? section.image.blockAt(address) : undefined;
  });

  rangeSectionAt(address: Address): RangeSection | undefined {
    const { structs } = this;
    let node = structs.globalAddress('ExecutionManagerCodeRangeMapAddress');
    node += structs.offset('RangeSectionMap.TopLevelData');
    for (const span of LEVEL_SPANS[structs.pointerSize]) {
      node = untagged(structs.memory.pointer(node + (Math.floor(address / span) % LEVEL_LENGTH) * structs.pointerSize));
      if (node === 0) return undefined;
    }
    const next = (fragment: Address): Address => untagged(structs.pointer(fragment, 'RangeSectionFragment.Next'));
    for (const fragment of followList('code ranges', node, next)) {
      if (address < structs.pointer(fragment, 'RangeSectionFragment.RangeBegin')) continue;
      if (address >= structs.pointer(fragment, 'RangeSectionFragment.RangeEndOpen')) continue;
      const section = structs.pointer(fragment, 'RangeSectionFragment.RangeSection');
      if (structs.pointer(section, 'RangeSection.NextForDelete') === 0) return this.section(section);
    }
    return undefined;
  }

  /** Undefined for managed code, and for the stubs that the runtime keeps outside this map. */
  stubKindAt(address: Address): StubBlockKind | undefined {
    const { structs } = this;
    const section = this.rangeSectionAt(address);
    if (!section) return undefined;
    if (section.kind === 'readyToRun') return section.image.isThunk(address) ? 'methodCallThunk' : undefined;
    if (section.kind === 'stubs')
      return stubKind(structs, structs.u32(section.rangeList, 'CodeRangeMapRangeList.RangeListType'));
    const start = this.startInHeap(section.heap, address);
    if (start === undefined) return undefined;
    const header = structs.memory.pointer(start - structs.pointerSize);
    return header <= structs.constant('StubCodeBlockLast') ? stubKind(structs, header) : undefined;
  }

  private readonly section = memoize((address: Address): RangeSection => {
    const { structs } = this;
    const start = structs.pointer(address, 'RangeSection.RangeBegin');
    const end = structs.pointer(address, 'RangeSection.RangeEndOpen');
    const flags = structs.u32(address, 'RangeSection.Flags');
    if (flags & SectionFlags.codeHeap) {
      return { start, end, kind: 'codeHeap', heap: structs.pointer(address, 'RangeSection.HeapList') };
    }
    if (flags & SectionFlags.rangeList) {
      return { start, end, kind: 'stubs', rangeList: structs.pointer(address, 'RangeSection.RangeList') };
    }
    const module = structs.pointer(address, 'RangeSection.R2RModule');
    const info = structs.follow(module, 'Module.ReadyToRunInfo', 'ReadyToRunInfo.CompositeInfo');
    return { start, end, kind: 'readyToRun', module, image: new ReadyToRunImage(structs, start, info) };
  });

  private startInHeap(heap: Address, address: Address): Address | undefined {
    const { structs } = this;
    if (address < structs.pointer(heap, 'CodeHeapListNode.StartAddress')) return undefined;
    if (address > structs.pointer(heap, 'CodeHeapListNode.EndAddress')) return undefined;
    const base = structs.pointer(heap, 'CodeHeapListNode.MapBase');
    const offset = blockStart(structs.memory, structs.pointer(heap, 'CodeHeapListNode.HeaderMap'), address - base);
    return offset === undefined ? undefined : base + offset;
  }

  /** Undefined on a runtime without funclets. */
  private functionsOf(header: Address, unwindBase: Address): RuntimeFunctions | undefined {
    const { structs } = this;
    if (!hasFunclets(structs)) return undefined;
    const table = header + structs.offset('RealCodeHeader.UnwindInfos');
    const count = structs.u32(header, 'RealCodeHeader.NumUnwindInfos');
    const listed = new RuntimeFunctions(structs, unwindBase, table, count);
    return structs.layout.os === 'windows' ? listed.withoutUnfilled() : listed;
  }

  private jitBlockAt(unwindBase: Address, heap: Address, address: Address): CodeBlock | undefined {
    const { structs } = this;
    const { memory } = structs;
    const start = this.startInHeap(heap, address);
    if (start === undefined) return undefined;
    const word = memory.pointer(start - structs.pointerSize);
    if (word <= structs.constant('StubCodeBlockLast')) return undefined;
    // The word before the code points to the header, or else is the last field of the header itself.
    const header = structs.has('InlineCodeHeader.!') ? start - structs.size('InlineCodeHeader') : word;

    const functions = this.functionsOf(header, unwindBase);
    const index = functions?.indexAt(address) ?? 0;
    if (index < 0) return undefined;
    const gcInfo = structs.pointer(header, 'RealCodeHeader.GCInfo');
    const gcInfoVersion = structs.constant('GCInfoVersion');
    const size = functions
      ? (ifReadable(() => codeLength(structs, gcInfo)) ?? functions.end(functions.count - 1) - start)
      : codeLength(structs, gcInfo);
    if (address >= start + size) return undefined;
    return {
      methodDesc: structs.pointer(header, 'RealCodeHeader.MethodDesc'),
      start,
      size,
      kind: 'jit',
      offset: address - start,
      unwindBase,
      runtimeFunction: functions?.entry(index) ?? 0,
      funcletStart: functions?.ownerStart(index, 0) ?? start,
      gcInfo,
      gcInfoVersion,
      debugInfo: () => structs.pointer(header, 'RealCodeHeader.DebugInfo'),
      ehInfo: () => {
        const clauses = structs.pointer(header, 'RealCodeHeader.EHInfo');
        if (clauses === 0) return NO_CLAUSES;
        return {
          address: clauses + structs.offset('EEILException.Clauses'),
          count: memory.u32(clauses - structs.pointerSize),
        };
      },
    };
  }
}

function untagged(pointer: Address): Address {
  return pointer - (pointer & COLLECTIBLE_TAG);
}
