// The DAC says that a variable is in a register, but not in which, and reads a stale one as readily as any other. So it is
// shown the frame with a marker in each register, and the marker that comes back names the register.
import { ifReadable } from '../../../../common/errors.js';
import type { Address } from '../../../../common/hex.js';
import { perOwner } from '../../../../common/memo.js';
import { WORD_64 } from '../../../../common/sizes.js';
import { ElementType } from '../../../../images/metadata/element-type.js';
import { processorOf } from '../../../../images/unwind/processors.js';
import type { VariableLocation, VariableRecord } from '../../../access/stacks.js';
import type { DeclaredVariable } from '../../../shared/declared-variables.js';
import { imagesOf } from '../../../target/module-images.js';
import { withObject } from '../../com/client.js';
import { HResult } from '../../com/hresult.js';
import type { Instance } from '../../com/signature.js';
import type { Dac } from '../../sos/load-dac.js';
import type { IXCLRDataFrame, IXCLRDataValue } from '../../sos/stack-interfaces.js';
import { moduleFacet } from '../modules.js';
import { contextLayout, type DacFrame, startWalk } from './thread-walk.js';

type DacVariable = Instance<typeof IXCLRDataValue>;

const UNKNOWN = { kind: 'unknown' } as const;
const MARKER = 0x5a5a_5a5a_5a5a_5a00n;
const IS_REFERENCE = 0x10;
const FLOATS: readonly number[] = [ElementType.R4, ElementType.R8];

export function readVariables(
  dac: Dac,
  osThreadId: number,
  frame: DacFrame,
  declared: readonly DeclaredVariable[],
): VariableRecord[] {
  const { ip, isActive } = frame.record;
  const at = (address: Address): VariableRecord[] => probe(dac, osThreadId, frame, address, declared);
  // The DAC counts a variable as live one byte past its last instruction. It is asked inside the call or the instruction.
  if (!isActive) return at(ip - 1);
  const before = at(ip);
  return at(ip + 1).map((variable, index) => {
    const { location } = before[index].location.kind === 'optimizedAway' ? before[index] : variable;
    // The DAC does not know the vector registers.
    const isHidden = location.kind === 'optimizedAway' && isFloat(declared[index]);
    return { ...variable, location: isHidden ? UNKNOWN : location };
  });
}

function probe(
  dac: Dac,
  osThreadId: number,
  frame: DacFrame,
  ip: Address,
  declared: readonly DeclaredVariable[],
): VariableRecord[] {
  const context = markedContext(dac, frame, ip);
  const read = (current: Instance<typeof IXCLRDataFrame>): VariableRecord[] =>
    declared.map((variable, number) => {
      const open = (): DacVariable =>
        variable.role === 'local'
          ? current.GetLocalVariableByIndex(variable.index)
          : current.GetArgumentByIndex(number);
      const describe = (value: DacVariable): VariableRecord => ({
        location: ifReadable(() => locate(dac, value, frame, context)) ?? UNKNOWN,
        methodTable: ifReadable(() => typeOf(dac, value, variable)) ?? 0,
      });
      return ifReadable(() => withObject(open(), describe)) ?? { location: UNKNOWN, methodTable: 0 };
    });
  const found = ifReadable(() =>
    withObject(startWalk(dac, osThreadId), (walk) => {
      walk.SetContext2(context.length, context);
      while (walk.RequestFrameAddress() !== 0) if (walk.Next() !== HResult.ok) return undefined;
      return withObject(walk.GetFrame(), read);
    }),
  );
  return found ?? declared.map(() => ({ location: UNKNOWN, methodTable: 0 }));
}

/** The stack and frame pointers stay, since places on the stack count from them. */
function markedContext(dac: Dac, frame: DacFrame, ip: Address): Buffer {
  const { contextOffsets, contextIpOffset, stackPointer, framePointer, firstVectorRegister } = processorOf(
    dac.target.dump,
  );
  const { size, flags, flagsOffset } = contextLayout(dac);
  const context = Buffer.alloc(size);
  frame.context.copy(context);
  context.writeUInt32LE(flags, flagsOffset);
  context.writeBigUInt64LE(BigInt(ip), contextIpOffset);
  // A one-byte variable shows only the lowest byte, so that must differ from those of the two that stay.
  const taken = [stackPointer, framePointer].map((register) => context[contextOffsets[register]]);
  let lowest = 0;
  for (let register = 0; register < firstVectorRegister; register++) {
    if (register === stackPointer || register === framePointer) continue;
    do lowest++;
    while (taken.includes(lowest));
    context.writeBigUInt64LE(MARKER + BigInt(lowest), contextOffsets[register]);
  }
  return context;
}

function locate(dac: Dac, value: DacVariable, frame: DacFrame, marked: Buffer): VariableLocation {
  const count = value.GetNumLocations();
  if (count !== 1) return count === 0 ? { kind: 'optimizedAway' } : UNKNOWN;
  const [isRegister, address] = value.GetLocationByIndex(0);
  if (!isRegister) return Number.isSafeInteger(address) ? { kind: 'memory', address } : UNKNOWN;

  const { registerNames, contextOffsets, firstVectorRegister, stackPointer } = processorOf(dac.target.dump);
  const bytes = Buffer.alloc(WORD_64);
  const marker = bytes.subarray(0, value.GetBytes(WORD_64, bytes));
  const register = contextOffsets
    .slice(0, firstVectorRegister)
    .findIndex(
      (offset, index) => index !== stackPointer && marker.equals(marked.subarray(offset, offset + marker.length)),
    );
  if (register < 0 || marker.length === 0) return UNKNOWN;
  const name = registerNames[register];
  if (!frame.known.includes(register)) return { kind: 'lostRegister', name };
  return { kind: 'register', name, bits: frame.context.readBigUInt64LE(contextOffsets[register]) };
}

/** The DAC leads only to a type's definition, and offers UInt64, with no flags, for a type that it cannot find. */
function typeOf(dac: Dac, value: DacVariable, variable: DeclaredVariable): Address {
  const { sos } = dac;
  const kind = variable.role === 'this' ? undefined : variable.signature.kind;
  if (kind !== 'named' && kind !== 'typeParameter' && kind !== 'methodParameter') return 0;
  const flags = value.GetFlags();
  if (flags === 0) return 0;
  if (flags & IS_REFERENCE) return kind === 'named' ? 0 : sharedType(dac);
  const methodTable = withObject(value.GetType(), (type) =>
    withObject(type.GetDefinition(), (definition) => {
      const [token, module] = definition.GetTokenAndScope();
      return withObject(module, () => sos.GetMethodDescFromToken(module.RequestAddress(), token));
    }),
  );
  const isGeneric = sos.GetMethodTableName(methodTable).includes('`');
  return isGeneric ? 0 : methodTable;
}

/** System.__Canon, which stands for every reference type in shared code. */
const sharedType = perOwner((dac: Dac): Address => {
  const { sos } = dac;
  const { module } = sos.GetMethodTableData(sos.GetUsefulGlobals().object);
  const record = moduleFacet(dac).module(module);
  const token = record && imagesOf(dac.target).metadata(record)?.findTypeDef('System.__Canon');
  return token ? sos.GetMethodDescFromToken(module, token) : 0;
});

function isFloat(variable: DeclaredVariable): boolean {
  return (
    variable.role !== 'this' &&
    variable.signature.kind === 'primitive' &&
    FLOATS.includes(variable.signature.elementType)
  );
}
