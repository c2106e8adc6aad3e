import { DataError, ifReadable } from '../common/errors.js';
import type { Address } from '../common/hex.js';
import { ManagedObject } from '../heap/managed-object.js';
import type { ManagedProcess } from '../heap/managed-process.js';
import type { ManagedType } from '../heap/types/managed-type.js';
import { loadObject } from '../heap/values/datum.js';
import { filteredObjects, type HeapFilter } from '../heap/walk/heap-filter.js';
import type { ObjectBatch } from '../heap/walk/object-batch.js';
import type { ManagedThread } from '../threads/managed-thread.js';
import { condition, evaluate } from './evaluate.js';
import { errorOf, noValue, type Outcome, type Problem } from './problem.js';
import { conditionsIn, mayBe, mayHaveValue } from './query-types.js';
import type { Scope } from './scope.js';
import { ValueScope } from './scopes.js';
import { type Expression, textOf } from './syntax.js';

const INCOMPLETE = 'some values that the query needs are not in the dump, so objects or cells may be missing.';

type Evaluator = (node: Expression, scope: Scope) => Outcome;

/** A part of a query that has not yet had a value for any object. */
interface UnprovenPart {
  readonly node: Expression;
  readonly evaluator: Evaluator;
  /** The problems of the objects that got furthest, with one problem for each type that lacked a name. */
  problems: Problem[];
}

/** Expressions over the fields of each object that a filter lets through. */
export class HeapQuery {
  constructor(
    private readonly clr: ManagedProcess,
    private readonly filter: HeapFilter,
    private readonly where: Expression | undefined,
    private readonly columns: readonly Expression[] = [],
    private readonly thread?: ManagedThread,
  ) {}

  /**
   * Throws if a part of the query makes sense for no object at all. The check stops as soon as each part has had a
   * value, so it walks the whole heap only if a part is wrong or always null.
   */
  check(): void {
    const { clr } = this;
    const doubt =
      (evaluator: Evaluator) =>
      (node: Expression): UnprovenPart => ({ node, evaluator, problems: [] });
    let doubts = [
      ...(this.where ? conditionsIn(this.where) : []).map(doubt(probe)),
      ...this.columns.map(doubt(evaluate)),
    ];
    let isHopeless: boolean[] = [];
    for (const { count, addresses, types } of filteredObjects(clr, this.filter)) {
      for (let index = 0; index < count; index++) {
        if (isHopeless[types[index]]) continue;
        const type = clr.types.all[types[index]];
        const left = type.isFree ? doubts : doubts.filter((each) => !this.settles(each, type, addresses[index]));
        if (left.length === 0) return;
        if (left.length < doubts.length) [doubts, isHopeless] = [left, []];
        isHopeless[type.index] ??=
          type.isFree || !this.ifKnown(() => doubts.some(({ node }) => mayHaveValue(node, type)));
      }
    }
    const wrong = doubts.find(({ problems }) => problems.at(0)?.isMistake);
    if (wrong) throw errorOf(merged(wrong.problems));
  }

  /** The objects for which `where` holds, and that have a field of one of the columns. */
  *objects(): Generator<ObjectBatch> {
    const { clr, filter, where, columns } = this;
    const type = (each: ManagedType): boolean =>
      !each.isFree &&
      (filter.type?.(each) ?? true) &&
      this.ifKnown(() => !where || mayBe(true, where, each)) &&
      this.ifKnown(() => columns.length === 0 || columns.some((column) => mayHaveValue(column, each)));
    const matches = (address: Address, _size: number, typeIndex: number): boolean => {
      const outcome = where && this.outcome(condition, where, clr.types.all[typeIndex], address);
      return outcome?.kind === 'boolean' && outcome.value;
    };
    for (const batch of filteredObjects(clr, { ...filter, type })) {
      if (where) batch.retain(matches);
      if (batch.count > 0) yield batch;
    }
  }

  row(type: ManagedType, address: Address): Outcome[] {
    return this.columns.map((column) => this.outcome(evaluate, column, type, address));
  }

  /** An answer about a type, or false if its fields cannot be read. */
  private ifKnown(answer: () => boolean): boolean {
    const known = ifReadable(answer);
    if (known === undefined) this.clr.reporter.partial(INCOMPLETE);
    return known ?? false;
  }

  private outcome(evaluator: Evaluator, node: Expression, type: ManagedType, address: Address): Outcome {
    const { clr, thread } = this;
    try {
      return evaluator(node, new ValueScope(clr, loadObject(new ManagedObject(clr, type, address)), thread, true));
    } catch (error) {
      if (!(error instanceof DataError)) throw error;
      clr.reporter.partial(INCOMPLETE);
      return noValue(node.span, () => error.message);
    }
  }

  private settles(doubt: UnprovenPart, type: ManagedType, address: Address): boolean {
    const outcome = this.outcome(doubt.evaluator, doubt.node, type, address);
    if (outcome.kind !== 'problem') return true;
    const lead = progressOf(outcome) - (doubt.problems.length > 0 ? progressOf(doubt.problems[0]) : -1);
    if (lead > 0) doubt.problems = [outcome];
    else if (lead === 0 && outcome.isMistake && !doubt.problems.some(({ owner }) => owner === outcome.owner))
      doubt.problems.push(outcome);
    return false;
  }
}

/** Like `condition`, but a comparison with null does not count, because null can be compared with anything. */
function probe(node: Expression, scope: Scope): Outcome {
  const outcome = condition(node, scope);
  if (node.kind !== 'compare' || outcome.kind === 'problem') return outcome;
  const sides = [node.left, node.right];
  const isNullTest = sides.some((side) => side.kind === 'constant' && side.value === null);
  const isIdle = !isNullTest && sides.some((side) => evaluate(side, scope).kind === 'null');
  return isIdle ? noValue(node.span, () => 'it is null') : outcome;
}

/**
 * Ranks how far the evaluation got for an object. At one place, a missing name ranks first, then a null, then a value
 * of the wrong kind.
 */
function progressOf({ reached, owner, isMistake }: Problem): number {
  return 3 * reached + (owner ? 0 : isMistake ? 2 : 1);
}

function merged(problems: readonly Problem[]): Problem {
  const [first] = problems;
  if (problems.length === 1) return first;
  return {
    ...first,
    describe: () => `no object has a field ${textOf(first.at)}`,
    names: () => [...new Set(problems.flatMap(({ names }) => names?.() ?? []))],
  };
}
