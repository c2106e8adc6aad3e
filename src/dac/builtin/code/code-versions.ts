import { ifReadable } from '../../../common/errors.js';
import type { Address } from '../../../common/hex.js';
import { followList } from '../../../common/linked-list.js';
import { lazy, memoize } from '../../../common/memo.js';
import { type CodeTier, type CodeVersion, type IlVersion, ORIGINAL_IL } from '../../access/code.js';
import type { BuiltinModules } from '../modules.js';
import type { Structs } from '../../layout/structs.js';
import type { CodeBlock, CodeMap } from './code-map.js';
import { pointersIn } from './hash-tables.js';
import type { IlVersions } from './il-versions.js';
import type { MethodDesc, MethodDescs } from './method-descs.js';

/** The tiers are indexed by the runtime's OptimizationTier. */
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
const AGGRESSIVE_OPTIMIZATION = 0x200;
const MODULE_ALLOWS_OPTIMIZATION = 0x800;
const COUNTING_DISABLED = 4;

/** The bodies that tiered compilation has made of a method. The first is kept by the MethodDesc, the rest in a list. */
export class CodeVersions {
  constructor(
    private readonly structs: Structs,
    private readonly descs: MethodDescs,
    private readonly map: CodeMap,
    private readonly modules: BuiltinModules,
    private readonly ilVersions: IlVersions,
  ) {}

  activeCode(method: MethodDesc): Address {
    const { structs } = this;
    // Each version of the IL has an active body of its own.
    const id = ifReadable(() => this.ilVersions.activeId(method.module, method.token));
    const active = this.nodes(method).find(
      (node) =>
        structs.u32(node, 'NativeCodeVersionNode.Flags') & ACTIVE_NODE &&
        (id === undefined || this.ilIdOf(node) === id),
    );
    if (active) return structs.pointer(active, 'NativeCodeVersionNode.NativeCode');
    return id ? 0 : this.descs.firstCode(method);
  }

  ilOf(method: MethodDesc, { start, kind }: CodeBlock): IlVersion {
    if (kind === 'readyToRun') return ORIGINAL_IL;
    const { structs, ilVersions } = this;
    const { module, token } = method;
    if (start === this.descs.firstCode(method)) return ilVersions.version(module, token, 0);
    const node = this.nodes(method).find((it) => structs.pointer(it, 'NativeCodeVersionNode.NativeCode') === start);
    if (node) return ilVersions.version(module, token, this.ilIdOf(node));
    const latest = ilVersions.version(module, token, 0);
    return latest.kind === 'replaced' && latest.isEdit ? ilVersions.beforeLatestEdit(module) : latest;
  }

  private ilIdOf(node: Address): number {
    return this.structs.pointer(node, 'NativeCodeVersionNode.ILVersionId');
  }

  of(method: MethodDesc): CodeVersion[] {
    const { structs } = this;
    const firstCode = this.descs.firstCode(method);
    const later = this.nodes(method).map((node): CodeVersion => {
      const noted = TIERS.at(structs.u32(node, 'NativeCodeVersionNode.OptimizationTier')) ?? 'unknown';
      // A new version of a method outside the tiers is noted as optimized, however it is compiled.
      const tier = noted === 'optimized' && ifReadable(() => this.forbidsOptimization(method)) ? 'minOpts' : noted;
      return { code: structs.pointer(node, 'NativeCodeVersionNode.NativeCode'), tier, node };
    });
    // A mini dump lacks the tables that tell.
    const tier = ifReadable(() => this.firstTier(method, firstCode)) ?? 'unknown';
    return [{ code: firstCode, tier, node: 0 }, ...later.reverse()];
  }

  /** The newest first. */
  private nodes(method: MethodDesc): Address[] {
    const { structs } = this;
    const newest = structs.follow(this.stateOf(method), 'MethodDescVersioningState.NativeCodeVersionNode');
    return [...followList('code versions', newest, (node) => structs.pointer(node, 'NativeCodeVersionNode.Next'))];
  }

  private stateOf({ address, isTiered, module, token }: MethodDesc): Address {
    const { structs } = this;
    if (structs.has('MethodDesc.CodeData')) {
      return structs.follow(address, 'MethodDesc.CodeData', 'MethodDescCodeData.VersioningState');
    }
    const hasState = isTiered || ifReadable(() => this.ilVersions.hasNumberedVersions(module, token));
    return hasState ? (this.statesInDomain().get(address) ?? 0) : 0;
  }

  /** Before a MethodDesc pointed to its versioning state, the domain kept the states of all methods. */
  private readonly statesInDomain = lazy(() => {
    const { structs } = this;
    const hash = structs.global('AppDomain') + structs.offset('AppDomain.MethodDescVersioningStates');
    const states = [...pointersIn(structs, 'MethodDescVersioningStateHash', hash)];
    return new Map(states.map((state) => [structs.pointer(state, 'MethodDescVersioningState.MethodDesc'), state]));
  });

  /** The runtime does not record it, so it follows from how the method would be compiled. */
  private firstTier(method: MethodDesc, code: Address): CodeTier {
    if (this.map.rangeSectionAt(code)?.kind === 'readyToRun') return 'readyToRun';
    if (!method.isTiered) return this.forbidsOptimization(method) ? 'minOpts' : 'optimized';
    // Only .NET 8 keeps such a method among the tiered ones.
    if (this.implFlags(method) & AGGRESSIVE_OPTIMIZATION) return 'tier1';
    const { structs } = this;
    if (structs.has('MethodDescCodeData.OptimizationTier')) {
      // The runtime notes the tier here only if it is not the usual one.
      const data = structs.pointer(method.address, 'MethodDesc.CodeData');
      return data === 0 ? 'tier0' : (TIERS.at(structs.u32(data, 'MethodDescCodeData.OptimizationTier')) ?? 'tier0');
    }
    const allocator = structs.pointer(this.descs.loaderModule(method.methodTable), 'Module.LoaderAllocator');
    return this.optimizedAtOnce(allocator).has(method.address) ? 'optimized' : 'tier0';
  }

  private forbidsOptimization(method: MethodDesc): boolean {
    const allows = this.structs.u32(method.module, 'Module.Flags') & MODULE_ALLOWS_OPTIMIZATION;
    return !allows || (this.implFlags(method) & NO_OPTIMIZATION) !== 0;
  }

  private implFlags({ module, token, kind }: MethodDesc): number {
    if (kind === 'dynamic' || kind === 'array') return 0;
    return this.modules.metadata(module)?.method(token).implFlags ?? 0;
  }

  /** Where the JIT declines tier 0, as for a loop beside a stackalloc, the runtime turns off the counting of calls. */
  private readonly optimizedAtOnce = memoize((loaderAllocator: Address): Set<Address> => {
    const { structs } = this;
    const manager = structs.pointer(loaderAllocator, 'LoaderAllocator.CallCountingManager');
    const disabled = [...pointersIn(structs, 'CallCountingManager', manager)].filter(
      (entry) => structs.u8(entry, 'CallCountingInfo.Stage') === COUNTING_DISABLED,
    );
    return new Set(disabled.map((entry) => structs.pointer(entry, 'CallCountingInfo.MethodDesc')));
  });
}
