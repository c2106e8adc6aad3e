import { DataError } from '../../../common/errors.js';
import type { Address } from '../../../common/hex.js';
import { followList } from '../../../common/linked-list.js';
import { memoize } from '../../../common/memo.js';
import type { CodeTier, CodeVersion } from '../../access/code.js';
import type { BuiltinModules } from '../modules.js';
import { POINTER_SIZE, type Structs } from '../structs.js';
import type { CodeMap } from './code-map.js';
import type { MethodDesc, MethodDescs } from './method-descs.js';

/** By the runtime's OptimizationTier. */
const TIERS: readonly CodeTier[] = [
  'tier0',
  'tier1',
  'tier1Osr',
  'optimized',
  'tier0Instrumented',
  'tier1Instrumented',
];
const ACTIVE_NODE = 1;
const NO_OPTIMIZATION = 0x40;
const MODULE_ALLOWS_OPTIMIZATION = 0x800;
const COUNTING_DISABLED = 4;
const MOST_COUNTED_METHODS = 1 << 24;

/** The bodies that tiered compilation has made of a method. The first is kept by the MethodDesc, the rest in a list. */
export class CodeVersions {
  constructor(
    private readonly structs: Structs,
    private readonly descs: MethodDescs,
    private readonly map: CodeMap,
    private readonly modules: BuiltinModules,
  ) {}

  activeCode(method: MethodDesc): Address {
    const { structs } = this;
    const active = this.nodes(method).find((node) => structs.u32(node, 'NativeCodeVersionNode.Flags') & ACTIVE_NODE);
    return active ? structs.pointer(active, 'NativeCodeVersionNode.NativeCode') : this.descs.firstCode(method);
  }

  of(method: MethodDesc): CodeVersion[] {
    const { structs } = this;
    const firstCode = this.descs.firstCode(method);
    const later = this.nodes(method).map((node): CodeVersion => {
      const tier = TIERS.at(structs.u32(node, 'NativeCodeVersionNode.OptimizationTier')) ?? 'unknown';
      return { code: structs.pointer(node, 'NativeCodeVersionNode.NativeCode'), tier, node };
    });
    return [{ code: firstCode, tier: this.firstTier(method, firstCode), node: 0 }, ...later.reverse()];
  }

  /** The newest first. */
  private nodes({ address }: MethodDesc): Address[] {
    const { structs } = this;
    const newest = structs.follow(
      address,
      'MethodDesc.CodeData',
      'MethodDescCodeData.VersioningState',
      'MethodDescVersioningState.NativeCodeVersionNode',
    );
    return [...followList('code versions', newest, (node) => structs.pointer(node, 'NativeCodeVersionNode.Next'))];
  }

  /** The runtime does not record it, so it follows from how the method would be compiled. */
  private firstTier(method: MethodDesc, code: Address): CodeTier {
    if (this.map.rangeSectionAt(code)?.kind === 'readyToRun') return 'readyToRun';
    if (!method.isTiered) return this.forbidsOptimization(method) ? 'minOpts' : 'optimized';
    const { structs } = this;
    const allocator = structs.follow(
      method.methodTable,
      'MethodTable.AuxiliaryData',
      'MethodTableAuxiliaryData.LoaderModule',
      'Module.LoaderAllocator',
    );
    return this.optimizedAtOnce(allocator).has(method.address) ? 'optimized' : 'tier0';
  }

  private forbidsOptimization({ module, token, kind }: MethodDesc): boolean {
    if (!(this.structs.u32(module, 'Module.Flags') & MODULE_ALLOWS_OPTIMIZATION)) return true;
    if (kind === 'dynamic' || kind === 'array') return false;
    return ((this.modules.metadata(module)?.method(token).implFlags ?? 0) & NO_OPTIMIZATION) !== 0;
  }

  /** Where the JIT declines tier 0, as for a loop beside a stackalloc, the runtime turns off the counting of calls. */
  private readonly optimizedAtOnce = memoize((loaderAllocator: Address): Set<Address> => {
    const { structs } = this;
    const methods = new Set<Address>();
    const manager = structs.pointer(loaderAllocator, 'LoaderAllocator.CallCountingManager');
    const table = structs.follow(manager, 'CallCountingManager.Table');
    const length = table && structs.u32(manager, 'CallCountingManager.TableSize');
    if (length > MOST_COUNTED_METHODS) throw new DataError('the table of counted methods is damaged');
    for (let index = 0; index < length; index++) {
      const entry = structs.memory.pointer(table + index * POINTER_SIZE);
      // A deleted entry is all ones.
      if (entry === 0 || !Number.isSafeInteger(entry)) continue;
      if (structs.u8(entry, 'CallCountingInfo.Stage') !== COUNTING_DISABLED) continue;
      methods.add(structs.pointer(entry, 'CallCountingInfo.MethodDesc'));
    }
    return methods;
  });
}
