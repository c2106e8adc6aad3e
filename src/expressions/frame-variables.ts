import { ifReadable } from '../common/errors.js';
import type { VariableLocation } from '../dac/access/stacks.js';
import type { ManagedProcess } from '../heap/managed-process.js';
import type { ManagedField } from '../heap/types/managed-field.js';
import type { ManagedType } from '../heap/types/managed-type.js';
import {
  type Datum,
  instanceIn,
  loadField,
  loadSlot,
  orUnavailable,
  type TupleNames,
  typeNameOf,
  unavailable,
} from '../heap/values/datum.js';
import { stackOf } from '../threads/stacks/frames.js';
import { symbolsAt } from '../code/sources/method-symbols.js';
import { type Variable, variablesOf } from '../threads/variables/variables.js';
import { reassignedCaptures } from './closure-writes.js';
import type { Named } from './members.js';
import { sourceNameOf } from './source-names.js';
import { namesOfField, tupleNamesIn, withTupleNames } from './tuple-names.js';

/** The classes in which the compiler keeps variables: closures, and the state machines of async methods and iterators. */
const HOLDER = /\+<(?:>c(?:__DisplayClass[\d_]+)?|.+>d(?:__\d+)?)(?:`\d+)?$/;
const STATE_MACHINE = /\+<.+>d(?:__\d+)?(?:`\d+)?$/;
/** A local or a closure in a state machine, with the number of its scope. */
const HOISTED = /^<(?:.+>5|>8)__(\d+)$/;
const DEEPEST_CLOSURE = 64;
const UNKNOWN_SCOPES =
  'nothing tells which locals of this async method or iterator are in scope, so some may be stale or unset. Name the folder of its PDB with --binaries.';

const REASONS: Readonly<Record<VariableLocation['kind'], string>> = {
  optimizedAway: 'optimized away',
  lostRegister: 'its register was not saved',
  unknown: 'the dump does not tell where it is',
  memory: 'its type is not known',
  register: 'its type is not known',
};

/**
 * Of two variables with one name, the one of lower rank is chosen. A captured parameter has its latest value in its
 * closure.
 */
const Rank = { ownClosure: 0, lostClosure: 1, frame: 2, stateMachine: 3, outerClosure: 4 };

export interface SourceVariable extends Named {
  readonly role: 'this' | 'parameter' | 'local' | 'captured';
}

interface Candidate extends SourceVariable {
  readonly rank: number;
  readonly field?: ManagedField;
}

export interface FrameNames {
  readonly variables: readonly SourceVariable[];
  /**
   * Without a PDB, locals are named `local_0` and so on, and those of a state machine are listed even when out of
   * scope.
   */
  readonly hasPdb: boolean;
}

/** A frame's variables as the source has them, wherever the compiler put them. `index` counts in `stackOf`. */
export function sourceVariablesOf(clr: ManagedProcess, osId: number, index: number): FrameNames {
  const { methodDesc, ip, isActive } = stackOf(clr, osId).frames[index];
  const method = clr.access.code.method(methodDesc);
  const { pdb, offset } = ifReadable(() => symbolsAt(clr, isActive ? ip : ip - 1)) ?? {};
  const scopes = method && offset !== undefined ? ifReadable(() => pdb?.hoistedScopes(method.token)) : undefined;
  const gatherer = new Gatherer(clr, (number) => {
    if (!scopes || offset === undefined) {
      clr.reporter.warn(UNKNOWN_SCOPES);
      return true;
    }
    const scope = scopes.at(number - 1);
    return scope !== undefined && offset >= scope.start && offset < scope.end;
  });

  const { variables, problem } = variablesOf(clr, osId, index);
  if (problem) clr.reporter.partial(problem);
  const counts = { this: 0, parameter: 0, local: 0 };
  for (const variable of variables) {
    const { role, type } = variable;
    const number = counts[role]++;
    const datum = withTupleNames(valueIn(clr, variable), tupleNamesOf(variable));
    const holder = holderType(datum, type.type);
    const name = variable.name ?? (role === 'local' && pdb ? undefined : `${role}_${number}`);
    if (holder) gatherer.open(datum, holder, role === 'local' ? Rank.ownClosure : Rank.outerClosure);
    else if (name && !/[<$]/.test(name)) gatherer.found.push({ name, role, datum, rank: Rank.frame });
  }
  const reassigned = (method && ifReadable(() => reassignedCaptures(clr, method))) ?? [];
  for (const { name, role, datum } of [...gatherer.found]) {
    if (role !== 'parameter' || !reassigned.includes(name)) continue;
    // This candidate is chosen only if the closure itself was not found.
    const lost = unavailable('a closure has its latest value, and the frame does not keep that', typeNameOf(datum));
    gatherer.found.push({ name, role, datum: lost, rank: Rank.lostClosure });
  }
  return { variables: onePerName(gatherer.found), hasPdb: pdb !== undefined };
}

function valueIn(clr: ManagedProcess, { value, location, type, target }: Variable): Datum {
  if (!value)
    return target === 0
      ? { kind: 'null', typeName: type.name }
      : { ...unavailable(REASONS[location.kind], type.name), type: type.type };
  const datum = orUnavailable(clr, () => loadSlot(clr, value.slot, value.clr));
  const isNamed = datum.kind === 'object' || typeNameOf(datum)?.includes('System.__Canon') === false;
  return isNamed ? datum : { ...datum, typeName: type.name };
}

function tupleNamesOf({ declaration }: Variable): TupleNames | undefined {
  return (
    declaration &&
    ifReadable(() => tupleNamesIn(declaration.metadata, declaration.signature, declaration.elementNames()))
  );
}

function holderType(datum: Datum, declared: ManagedType | undefined): ManagedType | undefined {
  // The declared type decides, because a variable of the program's own may refer to an iterator.
  return declared && HOLDER.test(declared.definitionName) ? (instanceIn(datum)?.type ?? declared) : undefined;
}

class Gatherer {
  readonly found: Candidate[] = [];

  constructor(
    private readonly clr: ManagedProcess,
    private readonly isInScope: (hoistedNumber: number) => boolean,
  ) {}

  /**
   * Adds the variables in a closure or state machine, and in those that it links to. If the holder is unavailable, so
   * are its variables.
   */
  open(holder: Datum, type: ManagedType, closureRank: number, depth = 0): void {
    if (holder.kind === 'null' || depth > DEEPEST_CLOSURE) return;
    const isMachine = STATE_MACHINE.test(type.definitionName);
    // The method that starts a state machine has the machine as a local, but the machine's variables do not belong to
    // that method.
    if (isMachine && closureRank === Rank.ownClosure) return;
    const instance = instanceIn(holder);
    for (const field of type.ownFields.filter(({ isInstance }) => isInstance)) {
      const hoisted = isMachine ? HOISTED.exec(field.name)?.[1] : undefined;
      if (hoisted !== undefined && !this.isInScope(Number(hoisted))) continue;
      const name = sourceNameOf(field);
      const isLink = field.type !== undefined && HOLDER.test(field.type.definitionName);
      if (!isLink && /[<$]/.test(name)) continue;
      const datum = instance
        ? orUnavailable(this.clr, () => withTupleNames(loadField(instance, field), namesOfField(field)))
        : { ...holder, type: field.type, typeName: field.declaredTypeName };
      const inner = holderType(datum, field.type);
      const role = name === 'this' ? name : !isMachine ? 'captured' : hoisted ? 'local' : 'parameter';
      if (inner) this.open(datum, inner, hoisted ? Rank.ownClosure : Rank.outerClosure + depth + 1, depth + 1);
      else this.found.push({ name, role, datum, field, rank: isMachine ? Rank.stateMachine : closureRank });
    }
  }
}

/** Chooses one variable for each name, and puts `this` first. */
function onePerName(candidates: readonly Candidate[]): SourceVariable[] {
  const byName = new Map<string, Candidate>();
  for (const candidate of candidates) {
    const rival = byName.get(candidate.name);
    if (rival?.field && candidate.field && isUndecided(rival, candidate)) {
      const datum = unavailable(
        `it may be ${rival.field.name} or ${candidate.field.name}, and only the PDB tells which`,
      );
      byName.set(rival.name, { ...rival, datum });
    } else if (!rival || isBetter(candidate, rival)) {
      // A captured parameter is still a parameter.
      byName.set(candidate.name, rival?.role === 'parameter' ? { ...candidate, role: 'parameter' } : candidate);
    }
  }
  return [...byName.values()]
    .sort((a, b) => Number(b.role === 'this') - Number(a.role === 'this'))
    .map(({ name, role, datum }) => ({ name, role, datum }));
}

function isUndecided(a: Candidate, b: Candidate): boolean {
  return (
    a.rank === Rank.stateMachine && b.rank === Rank.stateMachine && a.field?.record.token !== b.field?.record.token
  );
}

function isBetter(candidate: Candidate, rival: Candidate): boolean {
  // Optimized code may have lost one way to a closure and kept another.
  const isSame =
    candidate.name === 'this' || (candidate.field && candidate.field.record.token === rival.field?.record.token);
  if (isSame && (candidate.datum.kind === 'unavailable') !== (rival.datum.kind === 'unavailable'))
    return rival.datum.kind === 'unavailable';
  return candidate.rank < rival.rank;
}
