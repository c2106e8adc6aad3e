import { ifReadable } from '../../../common/errors.js';
import type { Address } from '../../../common/hex.js';
import type { CodeTier, CodeVersion, MethodSlot, NativeClause } from '../../access/code.js';
import { withVisitor } from '../com/callback.js';
import { withObject } from '../com/client.js';
import { array, type ValueOf } from '../com/layout.js';
import { nativeBytes } from '../com/server.js';
import type { Dac } from '../sos/load-dac.js';
import { ExceptionClauseData, MethodDescData, TieredVersionData } from '../sos/structs.js';

const TIERS: readonly CodeTier[] = [
  'unknown',
  'minOpts',
  'optimized',
  'tier0',
  'tier1',
  'readyToRun',
  'tier1Osr',
  'tier0Instrumented',
  'tier1Instrumented',
];
const CLAUSE_KINDS = ['fault', 'finally', 'filter', 'catch'] as const;
const METHOD_DESC_ALIGNMENT = 8;
const MOST_VERSIONS = 256;
const MOST_SLOTS = 1 << 17;

/** Undefined if the address is not a MethodDesc. */
export function readMethodDesc({ sos }: Dac, methodDesc: Address): ValueOf<typeof MethodDescData> | undefined {
  if (methodDesc % METHOD_DESC_ALIGNMENT !== 0) return undefined;
  const buffer = Buffer.alloc(MethodDescData.size);
  const failed = ifReadable(() => sos.GetMethodDescData(methodDesc, buffer)) === undefined;
  const data = MethodDescData.read(buffer, 0);
  // Last of all the DAC looks for a DynamicMethod's object, through a table of the runtime that heap dumps lack.
  return failed && !(data.isDynamic && data.methodDesc === methodDesc) ? undefined : data;
}

export function readVersions(dac: Dac, methodDesc: Address): CodeVersion[] {
  const versions = ifReadable(() => readTieredVersions(dac, methodDesc));
  if (versions) return versions;
  // Without the method's metadata or its code, the DAC still tells which body is the current one.
  const data = readMethodDesc(dac, methodDesc);
  return data?.hasNativeCode ? [{ code: data.nativeCode, tier: 'unknown', node: 0 }] : [];
}

function readTieredVersions({ sos5 }: Dac, methodDesc: Address): CodeVersion[] {
  const buffer = Buffer.alloc(MOST_VERSIONS * TieredVersionData.size);
  const count = Math.min(sos5.GetTieredVersions(methodDesc, buffer, MOST_VERSIONS), MOST_VERSIONS);
  const versions = array(TieredVersionData, count)
    .read(buffer, 0)
    .map(({ code, tier, node }) => ({ code, tier: TIERS.at(tier) ?? 'unknown', node }));
  // The DAC gives the first version, and then the others from the newest.
  return [...versions.slice(0, 1), ...versions.slice(1).reverse()];
}

export function readClauses({ sos }: Dac, address: Address): NativeClause[] {
  const clauses: NativeClause[] = [];
  const visit = (_index: bigint, _count: bigint, at: bigint): void => {
    const data = ExceptionClauseData.read(nativeBytes(at, ExceptionClauseData.size), 0);
    const { tryStart, tryEnd, handlerStart, handlerEnd, filterStart, catchType, isDuplicate } = data;
    const kind = CLAUSE_KINDS.at(data.kind) ?? 'catch';
    // A filter's offset shares its place with the token, and the DAC reports both.
    const catchToken = kind === 'catch' ? data.catchToken : 0;
    clauses.push({ kind, tryStart, tryEnd, handlerStart, handlerEnd, filterStart, catchToken, catchType, isDuplicate });
  };
  withVisitor(visit, (visitor) => sos.TraverseEHInfo(address, visitor));
  // For a dynamic method's caught type, the DAC of .NET 10 gives the address of its own copy.
  const isType = (methodTable: Address): boolean => ifReadable(() => sos.GetMethodTableData(methodTable)) !== undefined;
  return clauses.map((clause) =>
    clause.catchType === 0 || isType(clause.catchType) ? clause : { ...clause, catchType: 0 },
  );
}

export function readSlots(dac: Dac, methodTable: Address): MethodSlot[] {
  if (!dac.sos15) return readSlotsByEntryPoint(dac, methodTable);
  return withObject(dac.sos15.GetMethodTableSlotEnumerator(methodTable), (enumerator) => {
    const slots: MethodSlot[] = [];
    while (slots.length < MOST_SLOTS) {
      const [{ slot, entryPoint, methodDesc }, count] = enumerator.Next();
      if (count === 0) break;
      slots.push({ slot, entryPoint, methodDesc });
    }
    return slots.sort((a, b) => a.slot - b.slot);
  });
}

/** Before .NET 9 every slot has an entry point. */
function readSlotsByEntryPoint({ sos }: Dac, methodTable: Address): MethodSlot[] {
  return Array.from({ length: sos.GetMethodTableData(methodTable).methodCount }, (_, slot) => {
    const entryPoint = ifReadable(() => sos.GetMethodTableSlot(methodTable, slot)) ?? 0;
    return { slot, entryPoint, methodDesc: ifReadable(() => sos.GetCodeHeaderData(entryPoint).methodDesc) ?? 0 };
  });
}
