import { CommandError, ifReadable } from '../../common/errors.js';
import { type Address, prefixedHex } from '../../common/hex.js';
import {
  type ExceptionNode,
  exceptionTree,
  isExceptionType,
  ManagedException,
  thrownOn,
} from '../../bcl/exceptions/exceptions.js';
import { failFastOf } from '../../bcl/exceptions/fail-fast.js';
import { sourceLineOf } from '../../code/sources/source-lines.js';
import { type ManagedThread, managedThreads, threadWithOsId } from '../../threads/managed-thread.js';
import { isUserMethod } from '../../code/user-code.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { defineCommand } from '../framework/command.js';
import { asAddress, flag, optional } from '../framework/parameters.js';
import { asHex, type Hex } from '../framework/result.js';
import { fullAddress, heading } from '../framework/text.js';
import { requireObject } from '../../session/locate.js';
import { JUST_MY_CODE } from '../shared/just-my-code.js';
import { type ExceptionDetails, exceptionDetails, exceptionText, sourceText } from './exception-details.js';
import { threadReference } from '../shared/thread-reference.js';

const RULE_WIDTH = 78;
const THREADS_SUGGESTED = 8;

interface ExceptionRow extends ExceptionDetails {
  /** `nested`: the thread was handling it when a later one was thrown. */
  readonly relation: 'root' | 'inner' | 'nested';
  /** For an inner exception: the one that wraps it, and its place among that one's `innerExceptions`. */
  readonly parent?: { readonly address: Hex; readonly position: number; readonly count: number };
}

interface FailFastRow {
  readonly message: string | null;
  readonly caller: string | null;
  readonly file?: string;
  readonly line?: number;
}

export default defineCommand({
  summary: 'Show an exception, with all its inner exceptions',
  details: [
    'Without an address it shows what the current thread threw last, which it may have caught since.',
    'After Environment.FailFast, the message is the text that was passed to it.',
  ],
  needs: 'runtime',
  parameters: {
    nested: flag('Also the exceptions that the current thread was handling when it threw'),
    lines: flag('Show the file and line of each frame', 'l'),
    jmc: JUST_MY_CODE,
    address: optional(asAddress, 'The exception'),
  },

  run({ address, nested: withNested, lines, jmc }, { clr, session }) {
    const thread = threadWithOsId(clr, session.currentThread?.osId ?? 0);
    const thrown = thread && (address === undefined ? thrownOn(thread) : ifReadable(() => thrownOn(thread)));
    const root = address === undefined ? thrown?.lastThrown : requireException(clr, address);
    if (!root) throw noException(clr, thread);
    const isOwn = thread !== undefined && root.object.address === thrown?.lastThrown?.object.address;
    const failFast = isOwn ? failFastRow(thread, lines) : undefined;

    const seen = new Set<Address>();
    const rowsOf = (top: ManagedException, relation: 'root' | 'nested'): ExceptionRow[] =>
      Array.from(exceptionTree(top, seen), (node) => exceptionRow(node, relation, lines));
    const [first, ...inner] = rowsOf(root, 'root');
    const nested = thrown?.nested ?? [];
    return {
      thread: isOwn ? threadReference(thread) : null,
      failFast,
      exceptions: [
        failFast ? withMessage(first, failFast.message) : first,
        ...inner,
        ...(withNested ? nested : []).flatMap((exception) => rowsOf(exception, 'nested')),
      ].map((row) => (jmc || session.justMyCode ? withUserCode(clr, row) : row)),
      nestedCount: isOwn || withNested ? nested.length : 0,
    };
  },

  *text({ failFast, exceptions, nestedCount }, { nested }) {
    for (const exception of exceptions) {
      if (exception.relation !== 'root') yield* ['', heading(`${titleOf(exception)} `.padEnd(RULE_WIDTH, '-'))];
      yield* exceptionText(exception);
      if (exception.relation === 'root' && failFast)
        yield `Environment.FailFast was called${failFast.caller ? ` by ${failFast.caller}` : ''}${sourceText(failFast)}`;
    }
    if (nestedCount > 0 && !nested) yield 'There are nested exceptions on this thread. Run with -nested for details';
  },

  rows: ({ exceptions }) => exceptions,
});

function requireException(clr: ManagedProcess, address: Address): ManagedException {
  const object = requireObject(clr, address);
  if (isExceptionType(object.type)) return new ManagedException(object);
  throw new CommandError(
    `${prefixedHex(address)} is not an exception: it is an object of type ${object.type.name} (try dumpobj).`,
  );
}

function noException(clr: ManagedProcess, current: ManagedThread | undefined): CommandError {
  const others = managedThreads(clr)
    .filter((thread) => thread.index !== undefined && ifReadable(() => thrownOn(thread).lastThrown))
    .map(({ index }) => index);
  const listed = others.slice(0, THREADS_SUGGESTED).join(', ') + (others.length > THREADS_SUGGESTED ? ', ...' : '');
  return new CommandError(
    (current ? 'there is no current managed exception on this thread.' : 'the current thread is unmanaged.') +
      (others.length > 0 ? ` Use setthread for one that has thrown: ${listed}.` : ''),
  );
}

function exceptionRow(node: ExceptionNode, relation: 'root' | 'nested', withLines: boolean): ExceptionRow {
  const { parent, position } = node;
  const details = exceptionDetails(node, withLines);
  if (!parent) return { relation, ...details };
  const address = asHex(parent.exception.object.address);
  return { relation: 'inner', parent: { address, position, count: parent.inner.length }, ...details };
}

function withMessage(row: ExceptionRow, message: string | null): ExceptionRow {
  const others = row.missing.filter((part) => part !== 'message');
  return { ...row, message, missing: message === null ? ['message', ...others] : others };
}

function withUserCode(clr: ManagedProcess, row: ExceptionRow): ExceptionRow {
  const frames = row.frames.map((frame) => ({
    ...frame,
    isUserCode: isUserMethod(clr, Number(frame.methodDesc.value)),
  }));
  return { ...row, frames };
}

function titleOf({ parent }: ExceptionRow): string {
  if (!parent) return 'Nested exception';
  const which = parent.count > 1 ? ` ${parent.position + 1}/${parent.count}` : '';
  return `Inner exception${which} of ${fullAddress(parent.address)}`;
}

function failFastRow(thread: ManagedThread, withLines: boolean): FailFastRow | undefined {
  const { clr } = thread;
  const failFast = failFastOf(thread);
  if (!failFast) return undefined;
  const { message = null, caller } = failFast;
  const source = caller && withLines ? sourceLineOf(clr, caller.ip, caller.isActive) : undefined;
  const method = caller && clr.access.code.methodName(caller.methodDesc);
  return { message, caller: method ?? null, file: source?.file, line: source?.line };
}
