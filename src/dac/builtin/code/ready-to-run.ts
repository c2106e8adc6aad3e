import { DataError } from '../../../common/errors.js';
import { type Address, prefixedHex } from '../../../common/hex.js';
import { lazy, memoize } from '../../../common/memo.js';
import { partitionPoint } from '../../../common/search.js';
import type { Structs } from '../../layout/structs.js';
import { type ClauseArray, type CodeBlock, codeLength, NO_CLAUSES } from './code-block.js';
import { nativeArrayElement, readUnsigned } from './native-array.js';
import { RuntimeFunctions } from './runtime-functions.js';
import { bucketValue } from '../../shared/hash-map.js';

const Section = { exceptionInfo: 104, debugInfo: 105 };
const MOST_SECTIONS = 256;
const MOST_FUNCLETS = 1 << 16;
const MOST_BUCKETS = 1 << 22;
const DELETED_KEY = 1;
const RVA_SIZE = 4;

interface Extent {
  readonly address: Address;
  readonly size: number;
}

/** The precompiled code of one image. A method has a MethodDesc here only once the runtime has prepared it to run. */
export class ReadyToRunImage {
  constructor(
    private readonly structs: Structs,
    readonly base: Address,
    /** The runtime's ReadyToRunInfo; that of the whole image, if it is a composite one. */
    readonly info: Address,
  ) {}

  private readonly functions = lazy(() => {
    const { structs, info } = this;
    const table = structs.pointer(info, 'ReadyToRunInfo.RuntimeFunctions');
    return new RuntimeFunctions(structs, this.base, table, structs.u32(info, 'ReadyToRunInfo.NumRuntimeFunctions'));
  });

  /** The runtime's hash table, read whole, since a funclet is found by the nearest entry point before it. */
  private readonly methods = lazy(() => {
    const { structs } = this;
    const { memory } = structs;
    const table = this.info + structs.offset('ReadyToRunInfo.EntryPointToMethodDescMap');
    const buckets = structs.pointer(table, 'HashMap.Buckets');
    // The first bucket holds only the count of those that follow.
    const count = buckets && memory.u32(buckets);
    if (count > MOST_BUCKETS) throw new DataError("a module's table of ReadyToRun entry points is damaged");
    const [bucketSize, slots] = [structs.size('Bucket'), structs.constant('HashMapSlotsPerBucket')];
    const byEntryPoint = new Map<Address, Address>();
    let isWhole = true;
    for (let bucket = 1; bucket <= count; bucket++) {
      for (let slot = 0; slot < slots; slot++) {
        const at = buckets + bucket * bucketSize + slot * structs.pointerSize;
        // A mini dump keeps only the pages of the table that its stacks need.
        if (!memory.has(at + structs.offset('Bucket.Keys')) || !memory.has(at + structs.offset('Bucket.Values'))) {
          isWhole = false;
          continue;
        }
        const key = structs.pointer(at, 'Bucket.Keys');
        if (key <= DELETED_KEY) continue;
        byEntryPoint.set(key, bucketValue(structs, at));
      }
    }
    return { byEntryPoint, entryPoints: Float64Array.from(byEntryPoint.keys()).sort(), isWhole };
  });

  readonly section = memoize((type: number): Extent | undefined => {
    const { structs } = this;
    const header = structs.pointer(this.info, 'ReadyToRunInfo.ReadyToRunHeader');
    const count = Math.min(structs.u32(header, 'ReadyToRunHeader.NumberOfSections'), MOST_SECTIONS);
    for (let index = 0; index < count; index++) {
      const entry = header + structs.offset('ReadyToRunHeader.Sections') + index * structs.size('ReadyToRunSection');
      if (structs.u32(entry, 'ReadyToRunSection.Type') !== type) continue;
      return this.directory(entry + structs.offset('ReadyToRunSection.Section'));
    }
    return undefined;
  });

  /** Whether the address is among the thunks through which an unbound import cell reaches the runtime. */
  isThunk(address: Address): boolean {
    const directory = this.structs.pointer(this.info, 'ReadyToRunInfo.DelayLoadMethodCallThunks');
    if (directory === 0) return false;
    const thunks = this.directory(directory);
    return address >= thunks.address && address < thunks.address + thunks.size;
  }

  blockAt(address: Address): CodeBlock | undefined {
    const index = this.functions().indexAt(address);
    if (index < 0) return undefined;
    const block = this.blockInFunction(index, address);
    if (block || this.methods().isWhole) return block;
    throw new DataError(`the dump does not tell which method the code at ${prefixedHex(address)} belongs to`);
  }

  private blockInFunction(index: number, address: Address): CodeBlock | undefined {
    const functions = this.functions();
    const cold = this.coldPart(index);
    const { byEntryPoint, entryPoints } = this.methods();
    const hotAddress = cold ? functions.start(cold.hotIndex) : address;
    const start = entryPoints[partitionPoint(entryPoints.length, (at) => entryPoints[at] > hotAddress) - 1];
    const methodDesc = byEntryPoint.get(start);
    if (methodDesc === undefined) return undefined;

    let first = cold?.hotIndex ?? index;
    for (let funclets = 0; functions.start(first) > start; first--) if (++funclets > MOST_FUNCLETS) return undefined;
    const gcInfo = functions.gcInfo(first);
    const gcInfoVersion = this.structs.constant('GCInfoVersion');
    const size = codeLength(this.structs, gcInfo);
    const offset = cold ? size - (cold.end - address) : address - start;
    if (offset >= size) return undefined;
    return {
      methodDesc,
      start,
      size,
      kind: 'readyToRun',
      offset,
      unwindBase: this.base,
      runtimeFunction: functions.entry(index),
      // The cold part of a method's own body borrows the unwind info of the hot part; a funclet has its own.
      funcletStart: cold && functions.isContinuation(index) ? start : functions.ownerStart(index, first),
      gcInfo,
      gcInfoVersion,
      debugInfo: () => this.debugInfoOf(first),
      ehInfo: () => this.clausesOf(start),
    };
  }

  private directory(address: Address): Extent {
    return {
      address: this.base + this.structs.u32(address, 'ImageDataDirectory.VirtualAddress'),
      size: this.structs.u32(address, 'ImageDataDirectory.Size'),
    };
  }

  /** Cold code follows all hot code. The map has a pair for each split method: its first cold and first hot function. */
  private coldPart(index: number): { hotIndex: number; end: Address } | undefined {
    const { structs, info } = this;
    const pairs = structs.u32(info, 'ReadyToRunInfo.NumHotColdMap') >>> 1;
    const map = structs.pointer(info, 'ReadyToRunInfo.HotColdMap');
    const coldIndex = (pair: number): number => structs.memory.u32(map + pair * 2 * RVA_SIZE);
    const next = partitionPoint(pairs, (pair) => coldIndex(pair) > index);
    if (next === 0) return undefined;
    const functions = this.functions();
    return {
      hotIndex: structs.memory.u32(map + (next * 2 - 1) * RVA_SIZE),
      end: functions.end((next < pairs ? coldIndex(next) : functions.count) - 1),
    };
  }

  private debugInfoOf(index: number): Address {
    const { memory } = this.structs;
    const section = this.section(Section.debugInfo);
    const element = section ? nativeArrayElement(memory, section.address, index) : 0;
    if (element === 0) return 0;
    // Methods with equal debug info share the first copy.
    const { value: distanceBack, next } = readUnsigned(memory, element);
    return distanceBack === 0 ? next : element - distanceBack;
  }

  /** The table has pairs of a method and its clauses, which end where those of the next pair begin. */
  private clausesOf(start: Address): ClauseArray {
    const table = this.section(Section.exceptionInfo);
    if (!table) return NO_CLAUSES;
    const word = (index: number): Address => this.base + this.structs.memory.u32(table.address + index * RVA_SIZE);
    const methodCount = table.size / (2 * RVA_SIZE) - 1;
    const pair = partitionPoint(methodCount, (index) => word(index * 2) >= start);
    if (pair === methodCount || word(pair * 2) !== start) return NO_CLAUSES;
    const address = word(pair * 2 + 1);
    return { address, count: (word(pair * 2 + 3) - address) / this.structs.size('R2RExceptionClause') };
  }
}
