// Expressions with calls. Each call runs in the program, and the engine reads all the rest.
import { CommandError } from '../../common/errors.js';
import type { Address } from '../../common/hex.js';
import { condition, evaluate, valueOf } from '../../expressions/evaluate.js';
import type { LastingValue } from '../../expressions/last-result.js';
import { errorOf } from '../../expressions/problem.js';
import type { Scope } from '../../expressions/scope.js';
import { kindOf, missingValueProblem } from '../../expressions/steps.js';
import { dottedNames, type Expression, hasCall, type Node, TEXT_TESTS, textOf } from '../../expressions/syntax.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { addressOf, type Datum, textIn } from '../../heap/values/datum.js';
import type { Session } from '../../session/session.js';
import type { Debuggee } from '../debuggee.js';
import { handleEvent } from '../event-handlers.js';
import { messageOf } from '../exception-events.js';
import type { Argument, Work } from '../host/operations/evaluations.js';
import type { Handle } from '../host/operations/values.js';
import { type Conversion, Converter } from './conversions.js';
import { type ClassType, hasAttribute, type LiveType, LiveTypes, nameOf, partsWithin } from '../symbols/live-types.js';
import {
  type Candidate,
  CONSTRUCTOR,
  extensionsNamed,
  methodsNamed,
  noMethod,
  noOverload,
  type Overload,
  tryOverload,
} from './overloads.js';
import { type EvaluationOptions, keepAsResult, type Outcome, runEvaluation } from '../evaluation-runs.js';
import { writeValue } from './writes.js';

/** TypeAttributes.Abstract, which static classes and interfaces have too. */
const ABSTRACT = 0x80;

/** A collection may move objects whenever the program runs, so a value is read again after each run. */
export type Operand = (scope: Scope) => Datum;

/** One way to read a call: these methods, with these values for `this` and the arguments. */
interface Reading {
  readonly candidates: readonly Candidate[];
  readonly operands: readonly Operand[];
}

/** Serves one command. `finish` must follow. */
export class Evaluator {
  readonly types: LiveTypes;
  /** The results of the calls so far, by the names that stand for them in the expression. */
  private readonly results = new Map<string, LastingValue | undefined>();
  private readonly handles: Handle[] = [];

  constructor(
    readonly debuggee: Debuggee,
    private readonly scopeOf: (session: Session, clr: ManagedProcess) => Scope,
    private readonly options: EvaluationOptions = {},
  ) {
    this.types = new LiveTypes(debuggee.modules);
  }

  /** The names as they are now. */
  async scope(): Promise<Scope> {
    const session = await this.debuggee.session();
    const scope = this.scopeOf(session, await session.openRuntime());
    const lookUp: Scope['lookUp'] = (name, at) => {
      if (!this.results.has(name)) return scope.lookUp(name, at);
      const read = this.results.get(name);
      if (!read) throw new CommandError(`${textOf(at)} returns nothing.`);
      return read(scope.clr);
    };
    return { ...scope, lookUp };
  }

  /** Undefined for a call that returns nothing. With `takesThisFirst`, the first argument of a call may be its `this`. */
  async valueOf(expression: Expression, takesThisFirst = false): Promise<Datum | undefined> {
    const plain = await this.runCalls(expression, takesThisFirst);
    if (plain.kind === 'name' && this.results.has(plain.name) && !this.results.get(plain.name)) return undefined;
    return valueOf(plain, await this.scope());
  }

  /** Runs the calls from left to right, and gives the expression with a name in place of each. */
  async runCalls(node: Expression, takesThisFirst = false): Promise<Expression> {
    if (!hasCall(node)) return node;
    const each = async (nodes: readonly Expression[]): Promise<Expression[]> => {
      const done: Expression[] = [];
      for (const part of nodes) done.push(await this.runCalls(part));
      return done;
    };
    if ('left' in node) {
      const left = await this.runCalls(node.left);
      if (node.kind === 'and' || node.kind === 'or') {
        const decided = condition(left, await this.scope());
        if (decided.kind !== 'boolean' || decided.value === (node.kind === 'or')) return { ...node, left, right: left };
      }
      return { ...node, left, right: await this.runCalls(node.right) };
    }
    if ('operand' in node) return { ...node, operand: await this.runCalls(node.operand) };
    if (node.kind === 'member') return { ...node, target: await this.runCalls(node.target) };
    if (node.kind === 'index')
      return { ...node, target: await this.runCalls(node.target), indexes: await each(node.indexes) };
    if (node.kind !== 'call') return node;
    const target = node.target && (await this.runCalls(node.target));
    return this.call({ ...node, target, arguments: await each(node.arguments) }, takesThisFirst);
  }

  /** A string, or an object or a box whose fields are all zero. It becomes `$result` if `isResult`. */
  async create(made: string | LiveType, isResult = false): Promise<LastingValue> {
    const isText = typeof made === 'string';
    if (!isText) this.requireCreatable(made);
    const work: Work = isText ? { kind: 'string', text: made } : { kind: 'allocate', ...this.definitionOf(made) };
    const what = `the creation of a ${isText ? 'string' : nameOf(made)}`;
    const { value } = await this.run(work, what, undefined, isResult);
    if (!value) throw new CommandError(`${what} gave nothing.`);
    return value;
  }

  /** Makes the string or the box that a conversion needs. Undefined if it needs none. */
  async prepare(conversion: Conversion): Promise<LastingValue | undefined> {
    if (conversion.kind === 'text') return this.create(conversion.text);
    return conversion.kind === 'value' && conversion.isBoxed ? this.create(conversion.type) : undefined;
  }

  /** The object that stands for the value, after `prepare`. A new box gets its contents here. */
  async referenceTo(
    value: Datum,
    conversion: Conversion,
    prepared: Datum | undefined,
    clr: ManagedProcess,
  ): Promise<Address> {
    const address = addressOf(prepared ?? value) ?? 0;
    if (conversion.kind === 'value') {
      const bytes = new Converter(this.types).bytesOf(value, conversion.type);
      await writeValue(this.debuggee, address + clr.objectLayout.fields, bytes, value);
    }
    return conversion.kind === 'null' ? 0 : address;
  }

  /** Releases the objects that were needed only on the way. */
  async finish(): Promise<void> {
    const ids = this.handles.splice(0).map(({ id }) => id);
    const { debuggee } = this;
    if (ids.length > 0 && !debuggee.ending && !debuggee.isRunning) await debuggee.host.call('releaseHandles', ids);
  }

  private async call(node: Node<'call'>, takesThisFirst: boolean): Promise<Expression> {
    const { types } = this;
    const { span, name, target, arguments: given } = node;
    const scope = await this.scope();
    const test = TEXT_TESTS.find((known) => known === name);
    const isText = (part: Expression): boolean => {
      const outcome = evaluate(part, scope);
      return outcome.kind !== 'problem' && textIn(outcome, 0) !== undefined;
    };
    // The engine answers these itself, also where the thread cannot run code.
    if (test && target && given.length === 1 && isText(target) && isText(given[0]))
      return { kind: 'test', target, test, argument: given[0], span };

    const { readings, searched } = this.readingsOf(node, scope, takesThisFirst);
    const typeArguments = partsWithin(node.typeArguments ?? '', '<', '>').map((each) =>
      types.required(scope.clr, each),
    );
    const tried = readings.filter(({ candidates }) => candidates.length > 0);
    if (tried.length === 0) throw noMethod(types, searched, name);
    const fitting = tried.flatMap(({ candidates, operands }) => {
      const values = operands.map((operand) => operand(scope));
      const overloads = candidates.flatMap((each) => tryOverload(types, each, values, typeArguments) ?? []);
      return overloads.sort((a, b) => a.cost - b.cost).map((overload) => ({ overload, operands }));
    });
    if (fitting.length === 0) {
      const values = given.map((part) => operandOf(part)(scope));
      throw noOverload(
        tried.flatMap(({ candidates }) => candidates),
        name,
        values,
      );
    }
    const result = `$${this.results.size + 1}`;
    this.results.set(result, await this.invoke(fitting[0].overload, fitting[0].operands));
    return { kind: 'name', name: result, span };
  }

  private readingsOf(
    node: Node<'call'>,
    scope: Scope,
    takesThisFirst: boolean,
  ): { readings: Reading[]; searched: LiveType[] } {
    const { types } = this;
    const operands = node.arguments.map(operandOf);
    const readings: Reading[] = [];
    const searched: LiveType[] = [];
    const search = (type: LiveType | undefined, isStatic: boolean, self: readonly Operand[] = []): void => {
      if (!type) return;
      searched.push(type);
      const candidates = methodsNamed(types, type, node.name).filter((each) => each.isStatic === isStatic);
      readings.push({ candidates, operands: [...self, ...operands] });
    };
    const { target } = node;
    const names = target && dottedNames(target);
    const isTypeName = names && evaluate(target, scope).kind === 'problem';
    const owner =
      node.type === undefined
        ? isTypeName && types.written(scope.clr, names.join('.'))
        : types.required(scope.clr, node.type);
    if (owner) {
      if (node.name === CONSTRUCTOR) this.requireCreatable(owner);
      else search(owner, true);
      if (takesThisFirst || node.name === CONSTRUCTOR) search(owner, false);
      else if (
        methodsNamed(types, owner, node.name).some(({ isStatic }) => !isStatic) &&
        readings[0].candidates.length === 0
      )
        throw new CommandError(`${node.name} is not static, so call it on an object.`);
    } else if (target) {
      const self: Operand = (now) => valueOf(target, now);
      const missing = missingValueProblem(self(scope), target.span);
      if (missing) throw errorOf(missing);
      search(types.ofDatum(self(scope)), false, [self]);
      const extensions = extensionsNamed(this.debuggee.modules.values(), node.name);
      readings.push({ candidates: extensions, operands: [self, ...operands] });
    } else {
      const thisOf = (now: Scope): ReturnType<Scope['lookUp']> => now.lookUp('this', node.at);
      const self = thisOf(scope);
      if (self.kind === 'object' || self.kind === 'struct')
        search(types.ofDatum(self), false, [(now) => thisOf(now) as Datum]);
      for (const type of this.classesAround(scope)) search(type, true);
      if (takesThisFirst && operands.length > 0) search(types.ofDatum(operands[0](scope)), false);
    }
    return { readings, searched };
  }

  /** The class of the frame's method, and those that enclose it, apart from what the compiler has made. */
  private classesAround(scope: Scope): LiveType[] {
    const declaring = scope.declaringType?.();
    const type = declaring && this.types.ofManaged(declaring);
    if (type?.kind !== 'class') return [];
    const { metadata } = type;
    return metadata
      .nesting(type.token)
      .reverse()
      .filter((token) => !metadata.typeDef(token).name.startsWith('<'))
      .map((token) => {
        const typeArguments = type.arguments.slice(0, metadata.genericParameters(token).length);
        return { ...type, token, name: metadata.typeDefName(token), arguments: typeArguments };
      });
  }

  private async invoke(overload: Overload, given: readonly Operand[]): Promise<LastingValue | undefined> {
    const { types, debuggee } = this;
    const { owner, token, conversions, returnType, isStatic } = overload;
    const what = owner.module.methodName(token);
    const isConstructor = owner.metadata.method(token).name === CONSTRUCTOR;
    const hasThis = !isStatic && !isConstructor;
    if (hasThis && conversions[0].kind === 'null') throw new CommandError(`${what} needs an object, and not null.`);
    const isOnStackOnly = returnType.kind === 'class' && hasAttribute(returnType, returnType.token, 'IsByRefLike');
    if (isOnStackOnly || nameOf(returnType).endsWith('&'))
      throw new CommandError(`${what} returns a ${nameOf(returnType)}, which cannot outlast the call.`);
    const typeArguments = [...owner.arguments, ...overload.methodArguments].map((each) => types.specOf(each));

    const prepared: (LastingValue | undefined)[] = [];
    for (const conversion of conversions) prepared.push(await this.prepare(conversion));
    const scope = await this.scope();
    const values = [...given.map((operand) => operand(scope)), ...overload.defaults];
    const passed: Argument[] = [];
    for (const [index, conversion] of conversions.entries()) {
      if (conversion.kind === 'value' && !conversion.isBoxed) {
        const bytes = new Converter(types).bytesOf(values[index], conversion.type);
        passed.push({ elementType: types.primitiveOf(conversion.type) ?? 0, bytes });
      } else
        passed.push({
          object: await this.referenceTo(values[index], conversion, prepared[index]?.(scope.clr), scope.clr),
        });
    }
    const kind = isConstructor ? 'construct' : 'call';
    const work: Work = { kind, module: owner.module.id, token, typeArguments, arguments: passed };
    const { value } = await this.run(work, what, returnType, true);
    if (hasThis && values[0].kind === 'struct' && prepared[0]) await this.copyBack(prepared[0], given[0], debuggee);
    return value;
  }

  /** A struct's method has worked on a copy in a box, and may have changed that copy. */
  private async copyBack(box: LastingValue, operand: Operand, debuggee: Debuggee): Promise<void> {
    const scope = await this.scope();
    const [changed, original] = [box(scope.clr), operand(scope)];
    const type = this.types.ofDatum(changed);
    if (original.kind !== 'struct' || original.instance.clr !== scope.clr || type?.kind !== 'class') return;
    const [after, before] = [changed, original].map((each) => new Converter(this.types).bytesOf(each, type));
    if (after.equals(before)) return;
    await writeValue(debuggee, original.instance.data, after, changed);
    await debuggee.sessions.suspend();
  }

  private async run(work: Work, what: string, returnType: LiveType | undefined, isResult: boolean): Promise<Outcome> {
    const { debuggee } = this;
    const options = isResult ? this.options : { ...this.options, mayStop: false };
    const outcome = await runEvaluation(debuggee, { work, what, returnType }, options, handleEvent);
    // An earlier result may still be an argument in this expression.
    const spare = isResult || outcome.hasThrown ? keepAsResult(debuggee, outcome) : outcome.handle;
    if (spare) this.handles.push(spare);
    if (!outcome.hasThrown) return outcome;
    const { clr } = await this.scope();
    const thrown = outcome.value?.(clr);
    const message = thrown && messageOf(clr, addressOf(thrown) ?? 0);
    throw new CommandError(
      `${what} threw ${thrown ? kindOf(thrown) : 'an exception'}${message ? ` ${JSON.stringify(message)}` : ''}. $result holds the exception.`,
    );
  }

  private definitionOf({ module, token, arguments: given }: ClassType): Omit<Work & { kind: 'allocate' }, 'kind'> {
    return { module: module.id, token, typeArguments: given.map((each) => this.types.specOf(each)) };
  }

  private requireCreatable(type: LiveType): asserts type is ClassType {
    const isAbstract = type.kind === 'class' && type.metadata.typeDef(type.token).flags & ABSTRACT;
    const name = nameOf(type);
    if (name === 'System.String') throw new CommandError('"newstr" makes a string.');
    if (type.kind !== 'class')
      throw new CommandError(`an evaluation cannot create a ${name}. Array.CreateInstance can.`);
    if (isAbstract)
      throw new CommandError(`${name} is abstract, static or an interface, so it has no objects of its own.`);
    if (hasAttribute(type, type.token, 'IsByRefLike')) throw new CommandError(`a ${name} cannot lie on the heap.`);
  }
}

/** As in C#, one character between single quotes is a char. */
export function operandOf(node: Expression): Operand {
  return (scope) => {
    const outcome = evaluate(node, scope);
    if (outcome.kind === 'problem') throw errorOf(outcome);
    const missing = outcome.kind === 'unavailable' && missingValueProblem(outcome, node.span);
    if (missing) throw errorOf(missing);
    const isChar = outcome.kind === 'text' && outcome.value.length === 1 && node.kind === 'constant';
    return isChar && textOf(node.span).startsWith("'") ? { kind: 'char', value: outcome.value.charCodeAt(0) } : outcome;
  };
}
