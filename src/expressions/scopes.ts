import { lazy } from '../common/memo.js';
import { objectAt } from '../heap/managed-object.js';
import { whyLacks } from '../heap/features.js';
import type { ManagedProcess } from '../heap/managed-process.js';
import type { ManagedType } from '../heap/types/managed-type.js';
import { addressOf, type Datum, instanceIn, loadObject } from '../heap/values/datum.js';
import { thrownOn } from '../bcl/exceptions/exceptions.js';
import { stackOf } from '../threads/stacks/frames.js';
import type { ManagedThread } from '../threads/managed-thread.js';
import { type FrameNames, sourceVariablesOf } from './frame-variables.js';
import { hasProperty } from './hidden-members.js';
import { RESULT, resultIn } from './last-result.js';
import { memberNames, memberReader, readerIn } from './members.js';
import { mistake, noValue, type Outcome } from './problem.js';
import type { Scope } from './scope.js';
import { isNamed } from './static-names.js';
import { inheritedStaticsOf, type StaticMember } from './statics.js';
import { memberOf } from './steps.js';
import type { Span } from './syntax.js';
import { type NamedType, namedTypeOf, withLoadedType } from './type-names.js';

const EXCEPTION = '$exception';
const THIS: Span = { source: 'this', start: 0, end: 4 };

/** In this scope, names are the members of one value, which is `this`. */
export class ValueScope implements Scope {
  constructor(
    readonly clr: ManagedProcess,
    readonly value: Datum,
    readonly thread?: ManagedThread,
    readonly isQuery = false,
  ) {}

  static hasOwn(name: string): boolean {
    return name === 'this' || name === '$type' || name === '$size';
  }

  lookUp(name: string, at: Span): Outcome {
    const { clr, value } = this;
    if (name === 'this') return value;
    if (!ValueScope.hasOwn(name)) return memberOf(value, name, at, THIS);
    const object = objectAt(clr, addressOf(value) ?? 0);
    if (!object) return noValue(at, () => `only an object has a ${name}`);
    return name === '$type' ? { kind: 'text', value: object.type.name } : { kind: 'integer', value: object.size };
  }
}

/**
 * Names are found as in C#: the frame's variables, the fields of `this`, then the statics of the method's class and of
 * those around it. `frame` counts in `stackOf`. The stack is walked only if a name needs it.
 */
export function frameScope(
  clr: ManagedProcess,
  thread?: ManagedThread,
  frame: () => number | undefined = () => undefined,
): Scope {
  const index = lazy(frame);
  const variables = lazy((): FrameNames | undefined => {
    const at = index();
    if (whyLacks(clr, 'variables')) return undefined;
    return thread && at !== undefined ? sourceVariablesOf(clr, thread.record.osId, at) : undefined;
  });
  const declaringType = lazy((): ManagedType | undefined => {
    const at = index();
    const method =
      thread && at !== undefined && clr.access.code.method(stackOf(clr, thread.record.osId).frames[at].methodDesc);
    return method ? clr.types.find(method.methodTable) : undefined;
  });
  const statics = lazy((): StaticMember[] => {
    const type = declaringType();
    const named = type && namedTypeOf(type);
    return named ? withEnclosing(clr, named).flatMap((each) => inheritedStaticsOf(clr, each)) : [];
  });

  function lookUp(name: string, at: Span): Outcome {
    if (name === EXCEPTION) return exceptionOn(thread, at);
    if (name === RESULT) return resultIn(clr, at);
    const all = variables()?.variables ?? [];
    const variable = all.find((each) => each.name === name);
    if (variable) return variable.datum;
    const self = all.find(({ role }) => role === 'this')?.datum;
    const instance = self && instanceIn(self);
    if (instance && (readerIn(self, name) ?? hasProperty(instance.type, name))) return memberOf(self, name, at, THIS);
    const found = statics().find((member) => isNamed(member, name));
    if (found) return found.read(thread);
    const declaring = self?.kind === 'unavailable' ? self.type : undefined;
    if (self && declaring && memberReader(declaring, name)) return { ...self, type: undefined, typeName: undefined };
    return mistake(
      at,
      () => unknown(clr, name, variables()),
      () => [
        ...all.map((each) => each.name),
        ...(instance ? memberNames(instance.type) : []),
        ...statics().map((member) => member.name),
        EXCEPTION,
      ],
    );
  }
  return { clr, thread, lookUp, declaringType, module: () => declaringType()?.module };
}

function unknown(clr: ManagedProcess, name: string, frame: FrameNames | undefined): string {
  const lack = whyLacks(clr, 'variables');
  if (lack) return `${name} is no type or static, and ${lack}`;
  if (!frame) return `${name} is not known, and there is no managed frame in which to look for it`;
  if (name === 'this') return 'the method of this frame is static, or does not capture this';
  const hint = frame.hasPdb ? '' : ', whose locals have no names without its PDB';
  return `there is no ${name} in this frame${hint}`;
}

function exceptionOn(thread: ManagedThread | undefined, at: Span): Outcome {
  const exception = thread && thrownOn(thread).lastThrown;
  return exception ? loadObject(exception.object) : noValue(at, () => 'the thread has no current exception');
}

/**
 * The type and the types around it, innermost first. The statics of a generic class are left out, because the frame's
 * code may serve many instantiations.
 */
function withEnclosing(clr: ManagedProcess, type: NamedType): NamedType[] {
  const { module, metadata, token } = type;
  const outer = metadata.nesting(token).slice(0, -1).reverse();
  const around = outer
    .filter((each) => metadata.genericParameters(each).length === 0)
    .map((each) => withLoadedType(clr, { name: metadata.typeDefName(each), module, metadata, token: each }));
  return type.name.includes('System.__Canon') ? around : [type, ...around];
}
