import { firstStringArgument } from '../images/metadata/custom-attribute.js';
import type { Metadata } from '../images/metadata/metadata.js';
import type { Token } from '../images/metadata/tokens.js';

const MARK = /^System\.Diagnostics\.Debugger(NonUserCode|Hidden|StepThrough)Attribute$/;
const STATE_MACHINE = /^System\.Runtime\.CompilerServices\.(Async|Iterator|AsyncIterator)StateMachineAttribute$/;
const ACCESSOR = /(?<=^|\.)[gs]et_/;
/** `<Run>b__0` is a lambda of Run, `<Run>g__Step|0_0` a local function, `<<Run>b__0>d` a lambda's state machine. */
const MADE_FOR = /^<+([^<>].*?)>[bdg]/;

/** Whether the mark is on the method, on a class around it, or on the method from which the compiler generated it. */
export function isMarkedNonUser(metadata: Metadata, method: Token): boolean {
  const types = metadata.nesting(metadata.declaringType(method));
  if (isMarkedMember(metadata, method) || types.some((type) => hasMark(metadata, type))) return true;

  const typeNames = types.map((type) => metadata.typeDef(type).name);
  const origin = (MADE_FOR.exec(metadata.method(method).name) ?? MADE_FOR.exec(typeNames.at(-1) ?? ''))?.[1];
  const writtenType = types.findLast((_, index) => !typeNames[index].startsWith('<'));
  if (origin === undefined || writtenType === undefined) return false;
  // A generated type's name cannot keep the dots of an explicit implementation, and does not tell overloads apart.
  const overloads = metadata
    .methodsOf(writtenType)
    .filter((each) => metadata.method(each).name.replaceAll('.', '-') === origin.replaceAll('.', '-'));
  return overloads.length > 0 && overloads.every((each) => isMarkedMember(metadata, bodyOf(metadata, each)));
}

/** The marks on a property also apply to its accessors. */
function isMarkedMember(metadata: Metadata, method: Token): boolean {
  if (hasMark(metadata, method)) return true;
  const { name } = metadata.method(method);
  if (!ACCESSOR.test(name)) return false;
  return metadata
    .propertiesOf(metadata.declaringType(method))
    .some((property) => property.name === name.replace(ACCESSOR, '') && hasMark(metadata, property.token));
}

function hasMark(metadata: Metadata, owner: Token): boolean {
  return metadata.customAttributes(owner).some(({ typeName }) => MARK.test(typeName));
}

/** A debug build marks every async method DebuggerStepThrough. Only the marks in the source are copied to MoveNext. */
export function bodyOf(metadata: Metadata, method: Token): Token {
  const attribute = metadata.customAttributes(method).find(({ typeName }) => STATE_MACHINE.test(typeName));
  const machine = attribute && metadata.findTypeDef(firstStringArgument(attribute.value) ?? '');
  if (machine === undefined) return method;
  return metadata.methodsOf(machine).find((each) => metadata.method(each).name === 'MoveNext') ?? method;
}
