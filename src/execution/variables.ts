import { ifReadable } from '../common/errors.js';
import type { Address } from '../common/hex.js';
import { memoize, perOwner } from '../common/memo.js';
import type { FrameRecord, VariableLocation } from '../dac/access/stacks.js';
import { type DeclaredVariable, declaredVariables } from '../dac/declared-variables.js';
import { type ManagedObject, objectAt } from '../heap/managed-object.js';
import type { ManagedProcess } from '../heap/managed-process.js';
import { holdsReference, type Slot } from '../heap/values/slot.js';
import { stackOf } from './frames.js';
import { registerMemoryOf } from './register-memory.js';
import { pdbOf } from './source-lines.js';
import { type DeclaringMethod, type VariableType, variableType } from './variable-types.js';

export interface Variable {
  readonly role: DeclaredVariable['role'];
  /** Undefined for a local without a PDB, and for one that the compiler made. */
  readonly name: string | undefined;
  readonly type: VariableType;
  readonly location: VariableLocation;
  /**
   * Where to read the value; for a byref, what it points to. Undefined if there is none. A register has no address in
   * the dump, so the slot must be read through this `clr`.
   */
  readonly value: { readonly clr: ManagedProcess; readonly slot: Slot } | undefined;
  /** What a byref holds. */
  readonly target?: Address;
}

export interface FrameVariables {
  /** `this`, the parameters, and the locals that are in scope. */
  readonly variables: readonly Variable[];
  /** False where the dump lacks the method's metadata or IL. */
  readonly isComplete: boolean;
}

const methods = perOwner((clr: ManagedProcess) =>
  memoize((methodDesc: Address) => {
    const record = clr.access.code.method(methodDesc);
    const module = record && clr.types.module(record.module);
    const metadata = module && clr.images.metadata(module);
    // Without a record it is a dynamic method, which has no variables to show.
    const declared = declaredVariables(clr.images, module, record?.token ?? 0);
    const method: DeclaringMethod | undefined = record && metadata && { ...record, metadata };
    return { ...declared, method };
  }),
);

/** `frameIndex` counts in `stackOf(clr, osId).frames`. */
export function variablesOf(clr: ManagedProcess, osId: number, frameIndex: number): FrameVariables {
  const frame = stackOf(clr, osId).frames.at(frameIndex);
  if (!frame || frame.runtimeFrame) return { variables: [], isComplete: true };
  const { method, variables: declared, isComplete } = methods(clr)(frame.methodDesc);
  if (!method || declared.length === 0) return { variables: [], isComplete };

  const records = clr.access.stacks.variables(osId, frameIndex);
  const parameterNames = ifReadable(() => method.metadata.parameterNames(method.token));
  const locals = ifReadable(() => localNames(clr, method, frame));
  const variables = declared.flatMap((variable, number): Variable[] => {
    const { role } = variable;
    // Its slot is not in use here, or serves another variable.
    if (role === 'local' && locals?.anywhere.has(variable.index) && !locals.here.has(variable.index)) return [];
    const name =
      role === 'this' ? role : role === 'local' ? locals?.here.get(variable.index) : parameterNames?.[variable.index];
    const { location, methodTable } = records.at(number) ?? { location: { kind: 'unknown' }, methodTable: 0 };
    const type = variableType(clr, method, variable, methodTable);
    return [{ role, name, type, location, ...valueIn(clr, location, type) }];
  });
  return { variables, isComplete };
}

/** The object that a variable refers to. */
export function objectIn(clr: ManagedProcess, { value }: Variable): ManagedObject | undefined {
  if (!value || !holdsReference(value.slot)) return undefined;
  const reference = ifReadable(() => value.clr.memory.pointer(value.slot.address));
  return reference === undefined ? undefined : objectAt(clr, reference);
}

function localNames(
  clr: ManagedProcess,
  { module, token }: DeclaringMethod,
  { ip, isActive }: FrameRecord,
): { here: Map<number, string>; anywhere: Map<number, string> } | undefined {
  const pdb = pdbOf(clr, module);
  return (
    pdb && {
      here: pdb.localNames(token, clr.access.code.ilOffset(isActive ? ip : ip - 1)),
      anywhere: pdb.localNames(token),
    }
  );
}

function valueIn(
  clr: ManagedProcess,
  location: VariableLocation,
  variable: VariableType,
): Pick<Variable, 'value' | 'target'> {
  if (location.kind !== 'memory' && location.kind !== 'register') return { value: undefined };
  const { elementType, type, isByRef } = variable;
  const at = (reader: ManagedProcess, address: Address): Variable['value'] =>
    elementType === undefined || address === 0 ? undefined : { clr: reader, slot: { address, elementType, type } };
  if (isByRef) {
    const target =
      location.kind === 'register' ? Number(location.bits) : ifReadable(() => clr.memory.pointer(location.address));
    return { target, value: at(clr, target ?? 0) };
  }
  if (location.kind === 'memory') return { value: at(clr, location.address) };
  const registers = registerMemoryOf(clr);
  return { value: at(registers.clr, registers.place(location.bits)) };
}
