import { ifReadable } from '../../../common/errors.js';
import type { Address } from '../../../common/hex.js';
import { memoize } from '../../../common/memo.js';
import { rowOf } from '../../../images/metadata/tokens.js';
import type { CodeAccess, CodeRecord, CodeVersion, MethodRecord, MethodSlot, NativeClause } from '../../access/code.js';
import { plainIlOffset } from '../../il-offsets.js';
import type { BuiltinModules } from '../modules.js';
import type { Structs } from '../structs.js';
import type { BuiltinTypes } from '../types/types.js';
import { clausesOf } from './clauses.js';
import { type CodeBlock, CodeMap } from './code-map.js';
import { CodeVersions } from './code-versions.js';
import { DebugInfo, type NativeVariable } from './debug-info.js';
import { MethodDescs } from './method-descs.js';
import { MethodNames } from './method-names.js';
import { MethodSlots } from './method-slots.js';

export class BuiltinCode implements CodeAccess {
  readonly map: CodeMap;
  readonly descs: MethodDescs;
  readonly names: MethodNames;
  readonly debugInfo: DebugInfo;
  private readonly codeVersions: CodeVersions;

  constructor(
    private readonly structs: Structs,
    private readonly modules: BuiltinModules,
    types: BuiltinTypes,
  ) {
    this.map = new CodeMap(structs);
    this.descs = new MethodDescs(structs, types.tables);
    this.names = new MethodNames(structs, this.descs, types, modules);
    this.codeVersions = new CodeVersions(structs, this.descs, this.map, modules);
    this.debugInfo = new DebugInfo(structs);
  }

  method(methodDesc: Address): MethodRecord | undefined {
    const method = this.descs.at(methodDesc);
    if (!method) return undefined;
    const { methodTable, module, token, slot, kind } = method;
    const nativeCode = this.codeVersions.activeCode(method);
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
      return entry && plainIlOffset(entry.ilOffset, () => bounds);
    }),
  );

  /** Every stretch in which an argument or local has a place. Throws DataError where the dump lacks the debug info. */
  variablesOf(block: CodeBlock): NativeVariable[] {
    return this.debugInfo.variablesOf(block);
  }
}
