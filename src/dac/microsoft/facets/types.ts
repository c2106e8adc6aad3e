import { ifReadable } from '../../../common/errors.js';
import type { Address } from '../../../common/hex.js';
import { lazy, memoize } from '../../../common/memo.js';
import type { FieldRecord, TypeAccess, TypeRecord } from '../../access/types.js';
import { UNALLOCATED } from '../../shared/local-module-statics.js';
import type { Dac } from '../sos/load-dac.js';
import { readArray } from './arrays.js';
import { staticsOf } from './statics.js';
import { readTypeName } from './type-names.js';

const METHOD_TABLE_ALIGNMENT = 8;
const STRING_TERMINATOR_SIZE = 2;

export function typeFacet(dac: Dac): TypeAccess {
  const { sos, sos6, sos8 } = dac;
  const wellKnown = lazy(() => sos.GetUsefulGlobals());
  const statics = staticsOf(dac);
  // Asked first, because some calls crash on the free type, which has no module, and on what is no method table.
  const isFree = (methodTable: Address): boolean => sos.GetMethodTableData(methodTable).isFree;
  // The DAC gives System.Void for a field whose type is not loaded.
  const isVoid = memoize(
    (methodTable: Address) => methodTable !== 0 && readTypeName(dac, methodTable) === 'System.Void',
  );

  function readType(methodTable: Address): TypeRecord {
    const data = sos.GetMethodTableData(methodTable);
    return {
      methodTable,
      module: data.module,
      token: data.token,
      parent: data.parent,
      canonical: data.isFree ? methodTable : sos.GetMethodTableForEEClass(data.class),
      // The DAC leaves the terminator out, as .NET Framework 2 did.
      baseSize: data.baseSize + (methodTable === wellKnown().string ? STRING_TERMINATOR_SIZE : 0),
      componentSize: data.componentSize,
      containsPointers: data.containsPointers,
      isCollectible: !data.isFree && sos6.GetMethodTableCollectibleData(methodTable).isCollectible,
      attributes: data.attributes,
      interfaceCount: data.interfaceCount,
      methodCount: data.methodCount,
    };
  }

  function fields(methodTable: Address): FieldRecord[] {
    if (isFree(methodTable)) return [];
    const { parent } = sos.GetMethodTableData(methodTable);
    const { instanceCount, staticCount, firstField } = sos.GetMethodTableFieldData(methodTable);
    const inheritedCount = parent === 0 ? 0 : sos.GetMethodTableFieldData(parent).instanceCount;
    const records: FieldRecord[] = [];
    for (let address = firstField; records.length < instanceCount - inheritedCount + staticCount;) {
      const field = sos.GetFieldDescData(address);
      records.push({
        address,
        module: field.module,
        token: field.token,
        elementType: field.elementType,
        typeMethodTable: isVoid(field.typeMethodTable) ? 0 : field.typeMethodTable,
        offset: field.offset,
        storage: field.isThreadStatic ? 'threadStatic' : field.isStatic ? 'static' : 'instance',
      });
      address = field.next;
    }
    return records;
  }

  return {
    wellKnown,
    type: (methodTable) =>
      methodTable % METHOD_TABLE_ALIGNMENT === 0 ? ifReadable(() => readType(methodTable)) : undefined,
    definedType: (module, token) => sos.GetMethodDescFromToken(module, token),
    name: (methodTable) => readTypeName(dac, methodTable),
    fields,
    typeArguments: () => undefined,
    structSize: () => undefined,
    array: (methodTable, instance) => readArray(dac, methodTable, instance),
    staticBases: (methodTable) => (isFree(methodTable) ? UNALLOCATED : statics.staticBases(methodTable)),
    threadStaticBases: (methodTable, thread) =>
      isFree(methodTable) ? UNALLOCATED : statics.threadStaticBases(methodTable, thread),
    isInitialized: (methodTable) => isFree(methodTable) || statics.isInitialized(methodTable),
    loadContext: (methodTable) => (isFree(methodTable) ? 0 : sos8.GetAssemblyLoadContext(methodTable)),
  };
}
