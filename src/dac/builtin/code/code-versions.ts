import type { Address } from '../../../common/hex.js';
import { followList } from '../../../common/linked-list.js';
import type { Structs } from '../structs.js';
import type { MethodDesc, MethodDescs } from './method-descs.js';

const ACTIVE_NODE = 1;

/** The bodies that tiered compilation has made of a method. The first is kept by the MethodDesc, the rest in a list. */
export class CodeVersions {
  constructor(
    private readonly structs: Structs,
    private readonly descs: MethodDescs,
  ) {}

  activeCode(method: MethodDesc): Address {
    const { structs } = this;
    const active = this.nodes(method).find((node) => structs.u32(node, 'NativeCodeVersionNode.Flags') & ACTIVE_NODE);
    return active ? structs.pointer(active, 'NativeCodeVersionNode.NativeCode') : this.descs.firstCode(method);
  }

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
}
