import { ifReadable } from '../../common/errors.js';
import { memoize, perOwner } from '../../common/memo.js';
import type { Instance, ManagedObject } from '../../heap/managed-object.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { field } from '../../heap/shapes/field.js';
import { defineShape, definitionNameOf } from '../../heap/shapes/shape.js';
import type { ManagedType } from '../../heap/types/managed-type.js';
import type { Token } from '../../images/metadata/tokens.js';
import { fieldName } from '../../code/il/calls.js';
import { constantOf, instructionsOf } from '../../code/il/instructions.js';
import { symbolsOf } from '../../code/sources/method-symbols.js';
import { lineAt, type SourceLine, sourceLineOf } from '../../code/sources/source-lines.js';
import { type ConstantStore, constantStores } from '../../code/disassembly/constant-stores.js';
import { isUserModule } from '../../code/user-code.js';
import { whyLacks } from '../../heap/features.js';
import { fieldSlot, slotSize } from '../../heap/slot.js';
import type { ManagedField } from '../../heap/types/managed-field.js';

const STATE_FIELD = '<>1__state';
const AWAITER_PREFIX = '<>u__';
/** The names of the state and the awaiters in the state machine of an F# `task {}`. */
const FSHARP_STATE_FIELD = 'ResumptionPoint';
const FSHARP_AWAITER = /^awaiter\d*$/;
/** The boxes of Task and ValueTask methods, also pooled, traced or made for a debugger. */
const BOX = /^System\.Runtime\.CompilerServices\.\w+MethodBuilder<.*?>\+\w*StateMachineBox<(.*)>$/;
const MAYBE_BOX = /StateMachineBox|^<unknown/;

const Box = defineShape({
  type: [
    'System.Runtime.CompilerServices.AsyncTaskMethodBuilder`1+AsyncStateMachineBox`1',
    'System.Runtime.CompilerServices.PoolingAsyncValueTaskMethodBuilder`1+StateMachineBox`1',
  ],
  fields: { machine: field.instance('StateMachine') },
});

/** What the C# and F# compilers make of an async method. Other languages name the state in their own ways. */
const Machine = defineShape({
  type: [],
  isStructural: true,
  fields: { state: field.i32(STATE_FIELD, FSHARP_STATE_FIELD) },
});

/** The place at which a state machine is suspended in a given state. */
export interface AwaitPoint {
  readonly source: SourceLine | undefined;
  readonly awaiterField: string | undefined;
}

/** The name of the state machine's type in a box of this type. Undefined if the type is no box. */
export const machineNameOf = perOwner((box: ManagedType): string | undefined => {
  if (box.record.module !== box.hierarchy[0].record.module) return undefined;
  // A whole name is costly to make, and most of the core library's types are plainly no box.
  if (box.isArray || !MAYBE_BOX.test(definitionNameOf(box))) return undefined;
  // Without the metadata of its machine, a box has no name at all.
  return BOX.exec(box.name)?.[1] ?? (box.name.startsWith('<') && Box.describes(box) ? box.name : undefined);
});

/**
 * The machine is a struct in optimised builds, and an object in others. Undefined once a completed method has released
 * it.
 */
export function machineIn(box: ManagedObject): Instance | undefined {
  return Box.view(box).machine;
}

export function stateOf(machine: Instance): number | undefined {
  return Machine.tryView(machine)?.state;
}

/** `Shop.Program+<Charge>d__11` is the machine of `Shop.Program.Charge`, and in F# `Shop+charge@12` of `Shop.charge`. */
export function methodOfMachine(machineName: string): string {
  return machineName.replace(/\+<(?!>)(.+?)>d(__\d+)?(<.*>)?$/, '.$1').replace(/\+([^+@<]+)@\d+(-\d+)?(<.*>)?$/, '.$1');
}

export function awaitPointOf(machine: Instance, state: number): AwaitPoint {
  const { clr, type } = machine;
  if (whyLacks(clr, 'il')) return compiledAwaitPoint(machine, state);
  const known = awaitPoints(clr)(type)?.get(state);
  if (known) return known;
  const awaiters = type.ownFields.filter(({ name }) => name.startsWith(AWAITER_PREFIX));
  // The compiler numbers the awaiters in the order of the source.
  const isFirst = state === 0 || (state > 0 && awaiters.length === 1);
  return { source: undefined, awaiterField: isFirst ? awaiters.at(0)?.name : undefined };
}

/** Without IL. MoveNext clears each awaiter when it resumes, and stores the state in the code of the await's line. */
function compiledAwaitPoint({ clr, type, data }: Instance, state: number): AwaitPoint {
  if (state < 0) return { source: undefined, awaiterField: undefined };
  const isSet = (awaiter: ManagedField): boolean => {
    const size = slotSize(fieldSlot(awaiter, 0), clr.memory.pointerSize);
    return clr.memory.bytes(awaiter.addressIn(data), size).some((byte) => byte !== 0);
  };
  const awaiters = type.ownFields.filter(({ name }) => name.startsWith(AWAITER_PREFIX) || FSHARP_AWAITER.test(name));
  const set = awaiters.length === 1 ? awaiters : awaiters.filter((awaiter) => ifReadable(() => isSet(awaiter)));
  const lines = (ifReadable(() => stateStores(type)(clr)) ?? [])
    .filter(({ value }) => value === state)
    .map(({ address }) => sourceLineOf(clr, address, true));
  const isCertain = lines.every((each) => each?.line === lines[0]?.line);
  return { source: isCertain ? lines.at(0) : undefined, awaiterField: set.length === 1 ? set[0].name : undefined };
}

/** Only for the program's own methods, because decoding takes time. */
const stateStores = perOwner((machine: ManagedType) =>
  memoize((clr: ManagedProcess): ConstantStore[] => {
    const { module } = machine.record;
    const moveNext = isUserModule(clr, module) ? moveNextOf(machine) : undefined;
    if (moveNext === undefined) return [];
    const offset = Machine.field(machine, 'state').addressIn(machine.isValueType ? 0 : clr.objectLayout.fields);
    return constantStores(clr, clr.access.code.methodOfToken(module, moveNext), offset);
  }),
);

const awaitPoints = perOwner((clr: ManagedProcess) =>
  memoize((machine: ManagedType) => ifReadable(() => readAwaitPoints(clr, machine))),
);

/** To suspend, MoveNext stores a constant in its state, and then the awaiter in a field. F# stores the awaiter first. */
function readAwaitPoints(clr: ManagedProcess, machine: ManagedType): Map<number, AwaitPoint> {
  const { module, metadata } = machine;
  const points = new Map<number, AwaitPoint>();
  const moveNext = moveNextOf(machine);
  if (!module || !metadata || moveNext === undefined) return points;
  const { code } = clr.access;
  const method = { module: module.address, token: moveNext, methodDesc: code.methodOfToken(module.address, moveNext) };
  const symbols = symbolsOf(clr, method, code.ilVersion(module.address, moveNext));
  let constant: number | undefined;
  let state: number | undefined;
  let fsharpPoint: AwaitPoint | undefined;
  const sourceAt = (offset: number): SourceLine | undefined =>
    symbols && lineAt(symbols.pdb, moveNext, symbols.pdbOffset(offset));
  for (const instruction of instructionsOf(clr, module, moveNext)) {
    const { opcode, operand, offset } = instruction;
    constant = constantOf(instruction) ?? constant;
    const stored = opcode === 'stfld' && operand?.kind === 'token' ? fieldName(metadata, operand.token) : '';
    if (FSHARP_AWAITER.test(stored)) fsharpPoint = { source: sourceAt(offset), awaiterField: stored };
    if (stored === FSHARP_STATE_FIELD && constant !== undefined && constant > 0)
      points.set(constant, fsharpPoint ?? { source: sourceAt(offset), awaiterField: undefined });
    if (stored === FSHARP_STATE_FIELD) fsharpPoint = undefined;
    if (stored === STATE_FIELD) state = constant;
    if (!stored.startsWith(AWAITER_PREFIX) || state === undefined || state < 0) continue;
    points.set(state, { source: sourceAt(offset), awaiterField: stored });
  }
  return points;
}

export const moveNextOf = perOwner(({ metadata, record }: ManagedType): Token | undefined =>
  metadata?.methodsOf(record.token).find((method) => metadata.method(method).name === 'MoveNext'),
);
