import { DataError, ifReadable } from '../../../common/errors.js';
import type { Address } from '../../../common/hex.js';
import { LIMITS } from '../../../common/limits.js';
import { followList } from '../../../common/linked-list.js';
import { lazy, memoize } from '../../../common/memo.js';
import { rowOf, type Token } from '../../../images/metadata/tokens.js';
import { type IlOffsetPair, type IlVersion, ORIGINAL_IL } from '../../access/code.js';
import type { BuiltinModules } from '../modules.js';
import type { Structs } from '../../layout/structs.js';
import { pointersIn, slotsIn } from './hash-tables.js';

const EXPLICIT_VERSION = 1;
const FROM_EDIT = 2;
const MODULE_IS_EDITABLE = 8;

/**
 * The IL that has taken the place of an image's. ReJIT, and hot reload from .NET 11, add numbered versions to a method.
 * SetILFunctionBody, Reflection.Emit and the earlier hot reload overwrite version 0, in a table of the module.
 */
export class IlVersions {
  constructor(
    private readonly structs: Structs,
    private readonly modules: BuiltinModules,
  ) {}

  /** The id of the version that a call would now run. */
  activeId(module: Address, token: Token): number {
    const { structs } = this;
    const state = this.stateOf(module, token);
    if (state === 0 || structs.u32(state, 'ILCodeVersioningState.ActiveVersionKind') !== EXPLICIT_VERSION) return 0;
    return structs.follow(state, 'ILCodeVersioningState.ActiveVersionNode', 'ILCodeVersionNode.VersionId');
  }

  /** A mini dump lacks most tables of versions. That matters only where something has had the means to change IL. */
  orUnverified(module: Address, read: () => IlVersion): IlVersion {
    const mayHaveChanged = (): boolean =>
      this.modules.module(module)?.editedMetadata !== undefined ||
      this.structs.pointer(module, 'Module.DynamicILBlobTable') !== 0;
    return ifReadable(read) ?? (ifReadable(mayHaveChanged) ? { kind: 'unverified' } : ORIGINAL_IL);
  }

  hasNumberedVersions(module: Address, token: Token): boolean {
    return this.stateOf(module, token) !== 0;
  }

  version(module: Address, token: Token, id: number): IlVersion {
    if (id === 0) return this.unnumbered(module, token);
    const { structs } = this;
    const newest = structs.follow(this.stateOf(module, token), 'ILCodeVersioningState.FirstVersionNode');
    const nodes = [...followList('IL versions', newest, (it) => structs.pointer(it, 'ILCodeVersionNode.Next'))];
    const node = nodes.find((it) => structs.pointer(it, 'ILCodeVersionNode.VersionId') === id);
    if (node === undefined) throw new DataError(`the list of IL versions is damaged: it lacks version ${id}`);
    const address = structs.pointer(node, 'ILCodeVersionNode.ILAddress');
    // A version without IL only has the method compiled again, as when a method that it had inlined is rewritten.
    if (address === 0) return this.unnumbered(module, token);
    const offsets = this.offsetsIn(node + structs.offset('ILCodeVersionNode.InstrumentedILMap'));
    const isEdit =
      structs.has('ILCodeVersionNode.Source') && structs.u32(node, 'ILCodeVersionNode.Source') === FROM_EDIT;
    return { kind: 'replaced', isEdit, address, offsets };
  }

  /** The IL of code that hot reload has cut loose from its method. The runtime keeps only the first and the latest IL. */
  beforeLatestEdit(module: Address): IlVersion {
    return this.editCount(module) === 1 ? ORIGINAL_IL : { kind: 'superseded' };
  }

  /** How often hot reload has changed the module; undefined where the layout does not tell. */
  private editCount(module: Address): number | undefined {
    const { structs } = this;
    if (!(structs.u32(module, 'Module.Flags') & MODULE_IS_EDITABLE)) return 0;
    // The runtime numbers the module's versions from 1.
    return structs.has('Module.ApplyChangesCount') ? structs.u32(module, 'Module.ApplyChangesCount') - 1 : undefined;
  }

  private unnumbered(module: Address, token: Token): IlVersion {
    const entry = rowOf(token) === 0 ? undefined : this.bodies(module).get(token);
    if (entry === undefined) return ORIGINAL_IL;
    const { structs } = this;
    const mapping = this.mappings(module).get(token);
    return {
      kind: 'replaced',
      isEdit: !structs.has('ILCodeVersionNode.Source') && this.editCount(module) !== 0,
      address: structs.pointer(entry, 'DynamicILBlobTable.EntryIL'),
      offsets: mapping ? this.offsetsIn(mapping + structs.offset('ILOffsetMappingTable.EntryMapping')) : [],
    };
  }

  private readonly bodies = memoize((module: Address) => this.entriesByToken(module, 'DynamicILBlobTable'));
  private readonly mappings = memoize((module: Address) => this.entriesByToken(module, 'ILOffsetMappingTable'));

  private entriesByToken(module: Address, table: 'DynamicILBlobTable' | 'ILOffsetMappingTable'): Map<Token, Address> {
    const { structs } = this;
    const distance = table === 'DynamicILBlobTable' ? 0 : structs.constant('ILOffsetMappingsPastILBlobs');
    const entries = slotsIn(
      structs,
      table,
      structs.pointer(module + distance, 'Module.DynamicILBlobTable'),
      structs.size(table),
    );
    return new Map(Array.from(entries, (entry) => [structs.u32(entry, `${table}.EntryMethodToken`), entry]));
  }

  private offsetsIn(mapping: Address): IlOffsetPair[] {
    const { structs } = this;
    const first = structs.pointer(mapping, 'InstrumentedILOffsetMapping.Map');
    const length = first && structs.u32(mapping, 'InstrumentedILOffsetMapping.Count');
    if (length > LIMITS.ilBytes) throw new DataError("a profiler's map of IL offsets is damaged");
    return Array.from({ length }, (_, index) => {
      const entry = first + index * structs.size('ILMapEntry');
      return {
        original: structs.u32(entry, 'ILMapEntry.OldOffset'),
        replaced: structs.u32(entry, 'ILMapEntry.NewOffset'),
      };
    }).sort((a, b) => a.replaced - b.replaced);
  }

  private stateOf(module: Address, token: Token): Address {
    if (rowOf(token) === 0) return 0;
    return this.structs.has('AppDomain.ILCodeVersioningStates')
      ? (this.statesInDomain().get(`${module} ${token}`) ?? 0)
      : this.modules.lookUp(module, 'MethodDefToILCodeVersioningStateMap', rowOf(token));
  }

  private readonly statesInDomain = lazy(() => {
    const { structs } = this;
    const hash = structs.global('AppDomain') + structs.offset('AppDomain.ILCodeVersioningStates');
    const keyOf = (state: Address): string =>
      `${structs.pointer(state, 'ILCodeVersioningState.Module')} ${structs.u32(state, 'ILCodeVersioningState.MethodDef')}`;
    return new Map(Array.from(pointersIn(structs, 'ILCodeVersioningStateHash', hash), (it) => [keyOf(it), it]));
  });
}
