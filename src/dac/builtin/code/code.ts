import { ifReadable } from '../../../common/errors.js';
import type { Address } from '../../../common/hex.js';
import { memoize } from '../../../common/memo.js';
import type { CodeAccess, CodeRecord, MethodRecord } from '../../access/code.js';
import type { BuiltinModules } from '../modules.js';
import type { Structs } from '../structs.js';
import type { BuiltinTypes } from '../types/types.js';
import { CodeMap } from './code-map.js';
import { CodeVersions } from './code-versions.js';
import { MethodDescs } from './method-descs.js';
import { MethodNames } from './method-names.js';

export class BuiltinCode implements CodeAccess {
  readonly map: CodeMap;
  readonly descs: MethodDescs;
  readonly names: MethodNames;
  private readonly codeVersions: CodeVersions;

  constructor(structs: Structs, modules: BuiltinModules, types: BuiltinTypes) {
    this.map = new CodeMap(structs);
    this.descs = new MethodDescs(structs, types.tables);
    this.names = new MethodNames(structs, this.descs, types, modules);
    this.codeVersions = new CodeVersions(structs, this.descs);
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

  codeAt(address: Address): CodeRecord | undefined {
    const block = ifReadable(() => this.map.blockAt(address));
    return block && { methodDesc: block.methodDesc, start: block.start, size: block.size, kind: block.kind };
  }
}
