import { ifReadable } from '../../common/errors.js';
import type { Address } from '../../common/hex.js';
import { memoize, perOwner } from '../../common/memo.js';
import type { IlVersion } from '../../dac/access/code.js';
import type { ModuleRecord } from '../../dac/access/modules.js';
import type { VariableLocation } from '../../dac/access/stacks.js';
import { type DeclaredVariable, declaredVariables } from '../../dac/shared/declared-variables.js';
import { SUPERSEDED_REASON } from '../../dac/shared/method-bodies.js';
import { whyLacks } from '../../heap/features.js';
import { type ManagedObject, objectAt } from '../../heap/managed-object.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { holdsReference, type Slot } from '../../heap/slot.js';
import { tupleElementNames } from '../../images/metadata/custom-attribute.js';
import type { Metadata } from '../../images/metadata/metadata.js';
import type { TypeSignature } from '../../images/metadata/signature.js';
import { stackOf } from '../stacks/frames.js';
import { symbolsAt } from '../../code/sources/method-symbols.js';
import { reportUnverifiedIl } from '../../code/methods.js';
import { registerMemoryOf } from './register-memory.js';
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
  /**
   * The variable's declared type, with the names that the source gave to the elements of tuples. `this` has no
   * declaration.
   */
  readonly declaration?: {
    readonly metadata: Metadata;
    readonly signature: TypeSignature;
    readonly elementNames: () => readonly (string | undefined)[];
  };
}

export interface FrameVariables {
  /** `this`, the parameters, and the locals that are in scope. */
  readonly variables: readonly Variable[];
  /** A warning that says why some variables are not listed. */
  readonly problem: string | undefined;
}

/** Two bodies of one method may have been compiled from different IL. */
const methods = perOwner((clr: ManagedProcess) =>
  memoize((methodDesc: Address) =>
    memoize((version: IlVersion) => {
      const record = clr.access.code.method(methodDesc);
      const module = record && clr.types.module(record.module);
      const metadata = module && clr.images.metadata(module);
      // A method without a record is a dynamic method, which has no variables to show.
      const { variables, isComplete } = declaredVariables(clr.images, module, record?.token ?? 0, version);
      const method: DeclaringMethod | undefined = record && metadata && { ...record, metadata };
      if (record && version.kind === 'unverified') reportUnverifiedIl(clr, record.module);
      const problem = isComplete
        ? undefined
        : `some variables are not listed, because ${whyUnlisted(clr, module, version)}.`;
      return { variables, problem, method };
    }),
  ),
);

function whyUnlisted(clr: ManagedProcess, module: ModuleRecord | undefined, version: IlVersion): string {
  if (version.kind === 'superseded') return `a method's IL is unknown: ${SUPERSEDED_REASON}`;
  return version.kind === 'replaced' || (module && clr.images.wantedFile(module) === '')
    ? 'the dump lacks IL or metadata that is in no file'
    : 'the dump lacks their assembly. Name its folder with --binaries';
}

/** `frameIndex` counts in `stackOf(clr, osId).frames`. */
export function variablesOf(clr: ManagedProcess, osId: number, frameIndex: number): FrameVariables {
  const frame = stackOf(clr, osId).frames.at(frameIndex);
  if (!frame || frame.runtimeFrame) return { variables: [], problem: undefined };
  const lack = whyLacks(clr, 'variables');
  if (lack) return { variables: [], problem: `${lack}. "dumpstackobjects" lists the objects on a stack.` };
  const place = frame.isActive ? frame.ip : frame.ip - 1;
  const { method, variables: declared, problem } = methods(clr)(frame.methodDesc)(clr.access.code.ilVersionAt(place));
  if (!method || declared.length === 0) return { variables: [], problem };

  const records = clr.access.stacks.variables(osId, frameIndex);
  const parameterNames = ifReadable(() => method.metadata.parameterNames(method.token));
  const locals = ifReadable(() => localNames(clr, place));
  const variables = declared.flatMap((variable, number): Variable[] => {
    const { role } = variable;
    // The local's slot is not in use at this place, or holds another variable.
    if (role === 'local' && locals?.anywhere.has(variable.index) && !locals.here.has(variable.index)) return [];
    const name =
      role === 'this' ? role : role === 'local' ? locals?.here.get(variable.index) : parameterNames?.[variable.index];
    const { location, methodTable } = records.at(number) ?? { location: { kind: 'unknown' }, methodTable: 0 };
    const type = variableType(clr, method, variable, methodTable);
    const declaration =
      variable.role === 'this'
        ? undefined
        : {
            metadata: method.metadata,
            signature: variable.signature,
            elementNames: () => elementNamesOf(clr, method, variable, place),
          };
    return [{ role, name, type, location, declaration, ...valueIn(clr, location, type) }];
  });
  return { variables, problem };
}

/** The object that a variable refers to. */
export function objectIn(clr: ManagedProcess, { value }: Variable): ManagedObject | undefined {
  if (!value || !holdsReference(value.slot)) return undefined;
  const reference = ifReadable(() => value.clr.memory.pointer(value.slot.address));
  return reference === undefined ? undefined : objectAt(clr, reference);
}

function elementNamesOf(
  clr: ManagedProcess,
  { metadata, token }: DeclaringMethod,
  { role, index }: Exclude<DeclaredVariable, { role: 'this' }>,
  place: Address,
): (string | undefined)[] {
  if (role === 'parameter') {
    const parameter = metadata.parameter(token, index);
    return parameter === undefined ? [] : tupleElementNames(metadata.customAttributes(parameter));
  }
  const symbols = symbolsAt(clr, place);
  return symbols?.pdb.tupleElementNames(symbols.token, index, symbols.offset) ?? [];
}

function localNames(
  clr: ManagedProcess,
  place: Address,
): { here: Map<number, string>; anywhere: Map<number, string> } | undefined {
  const symbols = symbolsAt(clr, place);
  if (!symbols) return undefined;
  const { pdb, token, offset } = symbols;
  return { here: pdb.localNames(token, offset), anywhere: pdb.localNames(token) };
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
