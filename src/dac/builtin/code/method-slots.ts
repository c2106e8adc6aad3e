import { ifReadable } from '../../../common/errors.js';
import type { Address } from '../../../common/hex.js';
import { followList } from '../../../common/linked-list.js';
import type { MethodSlot } from '../../access/code.js';
import type { Structs } from '../../layout/structs.js';
import type { CodeMap } from './code-map.js';
import type { MethodDesc, MethodDescs } from './method-descs.js';
import { stubPageSize } from './stub-blocks.js';

/** Which method each slot of a type stands for. */
export class MethodSlots {
  constructor(
    private readonly structs: Structs,
    private readonly descs: MethodDescs,
    private readonly map: CodeMap,
  ) {}

  of(methodTable: Address): MethodSlot[] {
    const { structs, descs } = this;
    const parentOf = (type: Address): Address => structs.pointer(type, 'MethodTable.ParentMethodTable');
    const hierarchy = Array.from(followList('base types', methodTable, parentOf), (type) => this.introducedBy(type));
    const inherited = hierarchy.flat();
    const virtualCount = structs.u16(methodTable, 'MethodTable.NumVirtuals');
    const virtuals = Array.from({ length: virtualCount }, (_, slot): MethodSlot => {
      const entryPoint = descs.slotValue(methodTable, slot);
      // An explicit override fills a slot other than its own, which only the entry point shows.
      const methodDesc = this.ownerOf(entryPoint) ?? inherited.find((method) => method.slot === slot)?.address ?? 0;
      return { slot, entryPoint, methodDesc };
    });
    const others = hierarchy[0]
      .filter(({ slot }) => slot >= virtualCount)
      .map((method) => ({ slot: method.slot, entryPoint: descs.entryPoint(method), methodDesc: method.address }));
    return [...virtuals, ...others.sort((a, b) => a.slot - b.slot)];
  }

  private introducedBy(methodTable: Address): MethodDesc[] {
    return [...this.descs.introducedBy(methodTable)].flatMap((address) => this.descs.at(address) ?? []);
  }

  private ownerOf(entryPoint: Address): Address | undefined {
    const { structs, map } = this;
    return ifReadable(() => {
      const kind = map.stubKindAt(entryPoint);
      if (kind !== 'fixupPrecode' && kind !== 'stubPrecode') return map.blockAt(entryPoint)?.methodDesc;
      const field = kind === 'fixupPrecode' ? 'FixupPrecodeData.MethodDesc' : 'StubPrecodeData.SecretParam';
      return this.descs.at(structs.pointer(entryPoint + stubPageSize(structs), field))?.address;
    });
  }
}
