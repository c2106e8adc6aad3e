import { ifReadable } from '../common/errors.js';
import { perOwner } from '../common/memo.js';
import type { ModuleRecord } from '../dac/access/modules.js';
import type { ManagedProcess } from '../heap/managed-process.js';
import { contextLabel, contextOfModule, customContextLabel } from '../code/metadata/load-contexts.js';
import { mistake, type Outcome, type Problem } from './problem.js';
import type { Scope } from './scope.js';
import { inheritedStaticsOf, type StaticMember } from './statics.js';
import { dottedNames, type Node, type Span } from './syntax.js';
import { findTypes, type NamedType, reportUnreadModule, typeNamesLike } from './type-names.js';

const MOST_CHOICES_SHOWN = 5;

/**
 * Results are cached for each thread, or for the process if there is no thread, because a query asks again for every
 * object.
 */
const known = perOwner((): WeakMap<Node<'static'>, Outcome> => new WeakMap());

/** `Namespace.Class::Static` */
export function namedStatic(node: Node<'static'>, scope: Scope): Outcome {
  const outcomes = known(scope.thread ?? scope.clr);
  const outcome = outcomes.get(node) ?? staticOf(node, scope);
  outcomes.set(node, outcome);
  return outcome;
}

/** `Namespace.Class.Static`, tried when `Namespace.Class` has no value. Undefined if that is no type either. */
export function dottedStatic({ target, name, at }: Node<'member'>, scope: Scope): Outcome | undefined {
  const names = dottedNames(target);
  if (!names || scope.lookUp(names[0], target.span).kind !== 'problem') return undefined;
  const type = names.join('.');
  return findTypes(scope.clr, type).length > 0 ? staticOf({ type, typeAt: target.span, name, at }, scope) : undefined;
}

export function noType(clr: ManagedProcess, name: string, at: Span): Problem {
  reportUnreadModule(clr);
  return mistake(
    at,
    () => `no type is named ${name}${name.includes('+') ? '. In a sum, put spaces around the +' : ''}`,
    () => typeNamesLike(clr, name),
  );
}

export function isNamed(member: StaticMember, name: string): boolean {
  return member.name === name || member.metadataName === name;
}

function staticOf({ type, typeAt, name, at }: Omit<Node<'static'>, 'kind' | 'span'>, scope: Scope): Outcome {
  const { clr, thread } = scope;
  const types = findTypes(clr, type);
  if (types.length === 0) return noType(clr, type, typeAt);
  const members = types.map((each) => inheritedStaticsOf(clr, each));
  const found = members.flatMap((ofType) => ofType.find((member) => isNamed(member, name)) ?? []);
  if (found.length === 0)
    return mistake(
      at,
      () => `${types[0].name} has no static field ${name}`,
      () => members.flat().map((each) => each.name),
    );
  const loaded = found.filter(({ owner }) => owner.loaded);
  const meant = inFrameContext(loaded.length > 0 ? loaded : found, scope);
  if (meant.length === 1) return meant[0].read(thread);
  return mistake(
    typeAt,
    () =>
      `${type} may mean ${choices(
        clr,
        meant.map(({ owner }) => owner),
      )}`,
  );
}

/**
 * As in the program, code in a custom load context means that context's type. Code in the default context may mean any
 * of the types.
 */
function inFrameContext(members: StaticMember[], { clr, module }: Scope): StaticMember[] {
  const frameModule = members.length > 1 ? ifReadable(() => module?.()) : undefined;
  const context = frameModule && contextOfModule(clr, frameModule);
  const own =
    context?.isDefault === false ? members.filter(({ owner }) => contextOfModule(clr, owner.module) === context) : [];
  return own.length > 0 ? own : members;
}

function choices(clr: ManagedProcess, types: readonly NamedType[]): string {
  const isOneModule = types.every(({ module }) => module === types[0].module);
  const hasContexts = types.some(({ module }) => customContextLabel(clr, module) !== undefined);
  const qualifier = (module: ModuleRecord): string => {
    const context = hasContexts ? contextOfModule(clr, module) : undefined;
    return clr.images.assemblyName(module) + (context ? `@${contextLabel(clr, context)}` : '');
  };
  const names = types.map(({ module, name }) => (isOneModule ? name : `${qualifier(module)}!${name}`));
  return names.slice(0, MOST_CHOICES_SHOWN).join(' or ') + (names.length > MOST_CHOICES_SHOWN ? ', and others' : '');
}
