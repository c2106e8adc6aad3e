import { DataError, ifReadable } from '../../../common/errors.js';
import type { Address } from '../../../common/hex.js';
import { rowOf } from '../../../images/metadata/tokens.js';
import { type CodeAccess, type CodeRecord, type MethodRecord, ORIGINAL_IL } from '../../access/code.js';
import { plainIlOffset } from '../../shared/il-offsets.js';
import { withObject } from '../com/client.js';
import { array } from '../com/layout.js';
import type { Dac } from '../sos/load-dac.js';
import { IlAddressMapEntry } from '../sos/structs.js';
import { readClauses, readMethodDesc, readSlots, readVersions } from './method-details.js';

const JIT_CODE = 1;

export function codeFacet(dac: Dac): CodeAccess {
  const { sos, dataProcess } = dac;

  function method(methodDesc: Address): MethodRecord | undefined {
    const data = readMethodDesc(dac, methodDesc);
    if (!data) return undefined;
    const { methodTable, module, token, slot } = data;
    const nativeCode = data.hasNativeCode ? data.nativeCode : 0;
    // The DAC's own flag is set for a DynamicMethod, but not for an IL stub, which has no slot in its type.
    const isDynamic = data.isDynamic || (rowOf(token) === 0 && slot >= sos.GetMethodTableData(methodTable).methodCount);
    return { methodDesc, methodTable, module, token, slot, isDynamic, nativeCode };
  }

  function codeAt(address: Address): CodeRecord | undefined {
    // Asked first, because GetCodeHeaderData also answers for a precode.
    if (ifReadable(() => sos.GetMethodDescPtrFromIP(address)) === undefined) return undefined;
    const header = ifReadable(() => sos.GetCodeHeaderData(address));
    if (!header) return undefined;
    const { methodDesc, start, size, coldStart, coldSize } = header;
    // The DAC gives the nearest method before the address, however far away that ends.
    if (address >= start + size && !(address >= coldStart && address < coldStart + coldSize)) return undefined;
    return { methodDesc, start, size, kind: header.jitType === JIT_CODE ? 'jit' : 'readyToRun' };
  }

  function ilOffset(address: Address): number | undefined {
    const enumerator = Buffer.alloc(8);
    dataProcess.StartEnumMethodInstancesByAddress(address, enumerator);
    try {
      return withObject(dataProcess.EnumMethodInstanceByAddress(enumerator), (instance) =>
        plainIlOffset(instance.GetILOffsetsByAddress(address), () => {
          const length = instance.GetILAddressMap(0, null);
          const entries = Buffer.alloc(length * IlAddressMapEntry.size);
          instance.GetILAddressMap(length, entries);
          return array(IlAddressMapEntry, length).read(entries, 0);
        }),
      );
    } finally {
      dataProcess.EndEnumMethodInstancesByAddress(enumerator.readBigUInt64LE());
    }
  }

  return {
    ilOffset: (address) => codeAt(address) && ifReadable(() => ilOffset(address)),
    // The builtin engine answers these three instead, where it knows the runtime.
    ilVersion: () => ORIGINAL_IL,
    ilVersionAt: () => ORIGINAL_IL,
    gcInfoAt() {
      throw new DataError("the DAC does not tell the format of this runtime's GC info");
    },
    method,
    methodName(methodDesc) {
      const name = readMethodDesc(dac, methodDesc) && ifReadable(() => sos.GetMethodDescName(methodDesc));
      // Without a method's metadata, the DAC answers with the path of its module and "!Unknown".
      return name && !name.endsWith('!Unknown') ? name : undefined;
    },
    codeAt,
    methodOfToken: (module, token) => ifReadable(() => sos.GetMethodDescFromToken(module, token)) ?? 0,
    versions: (methodDesc) => readVersions(dac, methodDesc),
    clausesAt: (address) => (codeAt(address) ? readClauses(dac, address) : []),
    slots: (methodTable) => readSlots(dac, methodTable),
  };
}
