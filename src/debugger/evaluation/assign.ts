// Changing a variable, a field or an element. The engine finds where it lies, and ICorDebug writes there.
import { CommandError, ExitStatus } from '../../common/errors.js';
import { valueOf } from '../../expressions/evaluate.js';
import { errorOf } from '../../expressions/problem.js';
import type { Scope } from '../../expressions/scope.js';
import { kindOf, missingValueProblem } from '../../expressions/steps.js';
import { errorAt, type Expression, textOf } from '../../expressions/syntax.js';
import { holdsReference, type Slot, slotSize } from '../../heap/slot.js';
import { type Datum, loadSlot, Nullable, typeNameOf, withHomes } from '../../heap/values/datum.js';
import { enumValue } from '../../heap/values/enums.js';
import { ElementType } from '../../images/metadata/element-type.js';
import { PRIMITIVE_NAMES } from '../../dac/shared/primitive-names.js';
import { isInRegister } from '../../threads/variables/register-memory.js';
import { Converter, nullableOf } from './conversions.js';
import { type Evaluator, type Operand, operandOf } from './evaluator.js';
import { type LiveType, type LiveTypes, nameOf } from '../symbols/live-types.js';
import { writeValue } from './writes.js';

/** Returns what the target holds afterwards. */
export async function assign(evaluator: Evaluator, written: Expression, source: Expression): Promise<Datum> {
  const { types, debuggee } = evaluator;
  const target = await evaluator.runCalls(written);
  const plain = await evaluator.runCalls(source);
  const before = await evaluator.scope();
  const { home, current } = homeOf(target, before);
  const operand = enumMemberFor(current, plain) ?? operandOf(plain);
  const given = operand(before);
  const type = declaredTypeOf(types, home, current, given);
  const converter = new Converter(types, true);
  const conversion = converter.convert(given, type);
  if (!conversion) {
    const problem = `${textOf(target.span)} is of type ${nameOf(type)}, and cannot hold this value (${kindOf(given)}).`;
    throw errorAt(source.span, problem, ExitStatus.failed);
  }

  const isReference = holdsReference(home);
  const prepared = isReference ? await evaluator.prepare(conversion) : undefined;
  const scope = await evaluator.scope();
  const { clr } = scope;
  const [{ home: slot }, value] = [homeOf(target, scope), operand(scope)];
  if (isReference) {
    const object = await evaluator.referenceTo(value, conversion, prepared?.(clr), clr);
    await debuggee.host.call('writeReferences', [{ slot: slot.address, object }]);
  } else if (conversion.kind !== 'value') {
    await debuggee.host.call('writeBytes', slot.address, Buffer.alloc(slotSize(slot, clr.memory.pointerSize)));
  } else if (nullableOf(type) && slot.type) {
    const [flag, content] = [Nullable.field(slot.type, 'hasValue'), Nullable.field(slot.type, 'value')];
    await writeValue(debuggee, content.addressIn(slot.address), converter.bytesOf(value, conversion.type), value);
    await debuggee.host.call('writeBytes', flag.addressIn(slot.address), Buffer.of(1));
  } else await writeValue(debuggee, slot.address, converter.bytesOf(value, conversion.type), value);
  await debuggee.sessions.suspend();
  // The target's own text may mean something else now, as in `set list[list[0]] 2`.
  const { clr: after } = await evaluator.scope();
  return loadSlot(after, { ...slot, type: slot.type && after.types.find(slot.type.methodTable) });
}

function homeOf(target: Expression, scope: Scope): { home: Slot; current: Datum } {
  // The node is copied because the values of statics are cached by their node.
  const current = withHomes(() => valueOf({ ...target }, scope));
  const { home } = current;
  const missing = current.kind === 'unavailable' && missingValueProblem(current, target.span);
  if (missing) throw errorOf(missing);
  const isVariable = ['name', 'static', 'member', 'index'].includes(target.kind);
  const fail = (why: string): never => {
    throw errorAt(target.span, `${textOf(target.span)} cannot be set, because ${why}.`, ExitStatus.failed);
  };
  if (!home || !isVariable || /^(this|\$\w+)$/.test(textOf(target.span)))
    return fail('it is no variable, field or element');
  if (isInRegister(home.address)) return fail('optimised code keeps it in a register');
  return { home, current };
}

/** `Paid` alone names a member of the target's enum. */
function enumMemberFor(current: Datum, source: Expression): Operand | undefined {
  const value =
    current.kind === 'enum' && source.kind === 'name' ? enumValue(current.definition, source.name) : undefined;
  return current.kind === 'enum' && value !== undefined ? () => ({ ...current, value, box: undefined }) : undefined;
}

/** Where the declaration is not known, the type of the present value is the only one that is sure to fit. */
function declaredTypeOf(types: LiveTypes, slot: Slot, current: Datum, given: Datum): LiveType {
  const { field, elementType } = slot;
  const owner = field && types.ofManaged(field.owner);
  const declared =
    owner?.kind === 'class' && field?.signature
      ? types.ofSignature(owner, field.signature)
      : slot.type && types.ofManaged(slot.type);
  if (declared && declared.kind !== 'other') return declared;
  if (elementType === ElementType.Ptr || elementType === ElementType.FnPtr) return types.core('System.UIntPtr');
  if (!holdsReference(slot) && elementType in PRIMITIVE_NAMES)
    return types.core(`System.${PRIMITIVE_NAMES[elementType]}`);
  const isAsDeclared = given.kind === 'null' || (current.kind === 'null' && typeNameOf(current) === kindOf(given));
  const sure = isAsDeclared ? (types.ofDatum(given) ?? types.core('System.Object')) : types.ofDatum(current);
  if (sure && holdsReference(slot)) return sure;
  throw new CommandError("the variable's type is not known here, so no value is safe to put into it.");
}
