import { DataError, ifReadable } from '../../../common/errors.js';
import { type Address, prefixedHex } from '../../../common/hex.js';
import { memoize } from '../../../common/memo.js';
import { rowOf } from '../../../images/metadata/tokens.js';
import {
  type CodeAccess,
  type CodeRecord,
  type CodeVersion,
  type IlVersion,
  type MethodRecord,
  type MethodSlot,
  type NativeClause,
  ORIGINAL_IL,
} from '../../access/code.js';
import { originalIlOffset, plainIlOffset } from '../../shared/il-offsets.js';
import type { BuiltinModules } from '../modules.js';
import type { Structs } from '../../layout/structs.js';
import type { BuiltinTypes } from '../types/types.js';
import { clausesOf } from './clauses.js';
import { type CodeBlock, CodeMap } from './code-map.js';
import { CodeVersions } from './code-versions.js';
import { DebugInfo, type NativeVariable } from './debug-info.js';
import { IlVersions } from './il-versions.js';
import { MethodDescs } from './method-descs.js';
import { MethodNames } from './method-names.js';
import { MethodSlots } from './method-slots.js';

export class BuiltinCode implements CodeAccess {
  readonly map: CodeMap;
  readonly descs: MethodDescs;
  readonly names: MethodNames;
  readonly debugInfo: DebugInfo;
  private readonly codeVersions: CodeVersions;
  private readonly ilVersions: IlVersions;

  constructor(
    private readonly structs: Structs,
    private readonly modules: BuiltinModules,
    types: BuiltinTypes,
  ) {
    this.map = new CodeMap(structs);
    this.descs = new MethodDescs(structs, types.tables);
    this.names = new MethodNames(structs, this.descs, types, modules);
    this.ilVersions = new IlVersions(structs, modules);
    this.codeVersions = new CodeVersions(structs, this.descs, this.map, modules, this.ilVersions);
    this.debugInfo = new DebugInfo(structs);
  }

  method(methodDesc: Address): MethodRecord | undefined {
    const method = this.descs.at(methodDesc);
    if (!method) return undefined;
    const { methodTable, module, token, slot, kind } = method;
    // A mini dump may lack the method's versions, and the rest of the record is still needed for its frame.
    const nativeCode = ifReadable(() => this.codeVersions.activeCode(method)) ?? this.descs.firstCode(method);
    return { methodDesc, methodTable, module, token, slot, isDynamic: kind === 'dynamic', nativeCode };
  }

  readonly methodName = memoize((methodDesc: Address): string | undefined => {
    const method = this.descs.at(methodDesc);
    return method && ifReadable(() => this.names.fullName(method));
  });

  methodOfToken(module: Address, token: number): Address {
    return this.modules.lookUp(module, 'MethodDefToDescMap', rowOf(token));
  }

  versions(methodDesc: Address): CodeVersion[] {
    const method = this.descs.at(methodDesc);
    return method ? this.codeVersions.of(method) : [];
  }

  slots(methodTable: Address): MethodSlot[] {
    return new MethodSlots(this.structs, this.descs, this.map).of(methodTable);
  }

  gcInfoAt(address: Address): { address: Address; version: number } {
    const block = this.map.blockAt(address);
    if (!block) throw new DataError(`there is no managed code at ${prefixedHex(address)}`);
    return { address: block.gcInfo, version: block.gcInfoVersion };
  }

  clausesAt(address: Address): NativeClause[] {
    const block = this.map.blockAt(address);
    return block ? clausesOf(this.structs, block) : [];
  }

  codeAt(address: Address): CodeRecord | undefined {
    const block = ifReadable(() => this.map.blockAt(address));
    return block && { methodDesc: block.methodDesc, start: block.start, size: block.size, kind: block.kind };
  }

  readonly ilOffset = memoize((address: Address): number | undefined =>
    ifReadable(() => {
      const block = this.map.blockAt(address);
      if (!block) return undefined;
      const bounds = this.debugInfo.boundsOf(block);
      const entry = bounds.findLast(({ nativeOffset }) => nativeOffset <= block.offset);
      const offset = entry && plainIlOffset(entry.ilOffset, () => bounds);
      if (offset === undefined || this.structs.hasConstant('BoundsHaveOriginalOffsets')) return offset;
      return originalIlOffset(this.ilVersionAt(block.start), offset);
    }),
  );

  ilVersion(module: Address, token: number): IlVersion {
    const { ilVersions } = this;
    return ilVersions.orUnverified(module, () => ilVersions.version(module, token, ilVersions.activeId(module, token)));
  }

  readonly ilVersionAt = memoize((address: Address): IlVersion => {
    const block = ifReadable(() => this.map.blockAt(address));
    const method = block && this.descs.at(block.methodDesc);
    return method
      ? this.ilVersions.orUnverified(method.module, () => this.codeVersions.ilOf(method, block))
      : ORIGINAL_IL;
  });

  /** Every stretch in which an argument or local has a place. Throws DataError where the dump lacks the debug info. */
  variablesOf(block: CodeBlock): NativeVariable[] {
    return this.debugInfo.variablesOf(block);
  }
}
