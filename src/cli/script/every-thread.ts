import type { Command } from '../../commands/framework/command.js';
import { BulkTable, type Rows } from '../../commands/framework/result.js';
import { hex } from '../../common/hex.js';
import { mapped } from '../../common/iterables.js';
import { threadWithOsId } from '../../threads/managed-thread.js';
import type { DumpThread } from '../../minidump/dump.js';
import { escapeText } from '../../output/escape.js';
import type { Session } from '../../session/session.js';
import type { View } from './command-runner.js';
import type { Interpreter, Scope } from './interpreter.js';
import type { Statement } from './statements.js';
import { runLoop } from './loop.js';

export async function runOnEveryThread(interpreter: Interpreter, body: Statement, outer: Scope): Promise<void> {
  const { runner } = interpreter;
  const session = await runner.openSession();
  const threads = await threadsFor(body, session);
  const { currentThread, frameNumber } = session;
  const { errorPrefix } = runner;
  let osId = 0;
  const scope: Scope = { ...outer, decorate: (command) => withThreadId(command, () => osId) };
  const scopes = (function* (): Generator<Scope> {
    for (const named of threads) {
      ({ osId } = named.thread);
      session.currentThread = named.thread;
      session.frameNumber = undefined;
      runner.errorPrefix = `thread ${named.index}`;
      if (outer.view.format === 'text') writeHeading(outer.view, named, named === threads[0]);
      yield scope;
    }
  })();
  try {
    await runLoop(interpreter, [body], scope, scopes);
  } finally {
    runner.errorPrefix = errorPrefix;
    session.currentThread = currentThread;
    session.frameNumber = frameNumber;
  }
}

interface NamedThread {
  readonly thread: DumpThread;
  readonly index: number;
  readonly name?: string;
}

/** A command that needs the runtime runs only on the threads that the runtime knows. */
async function threadsFor(body: Statement, session: Session): Promise<NamedThread[]> {
  const all = session.dump.threads.map((thread, index) => ({ thread, index, name: thread.name }));
  if (body.kind === 'command' && body.command.needs !== 'runtime') return all;
  const clr = await session.openRuntime();
  return all.flatMap(({ thread, index }) => {
    const managed = threadWithOsId(clr, thread.osId);
    return managed ? [{ thread, index, name: managed.name() }] : [];
  });
}

function writeHeading({ sink, hasColour }: View, { thread, index, name }: NamedThread, isFirst: boolean): void {
  const text = escapeText(`Thread ${index} (OS id 0x${hex(thread.osId)})${name ? ` "${name}"` : ''}:`);
  sink.text(`${isFirst ? '' : '\n'}${hasColour ? `\x1b[1m${text}\x1b[0m` : text}\n`);
}

/** The same command, with `threadOsId` in its result and in each of its rows. */
function withThreadId(command: Command, threadOsId: () => number): Command {
  const named = (rowsOf?: (result: object) => Rows): Command['rows'] =>
    rowsOf && ((result) => rowsWithThreadId(rowsOf(result), threadOsId()));
  return {
    ...command,
    run: async (input, context) => ({ threadOsId: threadOsId(), ...(await command.run(input, context)) }),
    rows: named(command.rows?.bind(command)),
    csvRows: named(command.csvRows?.bind(command)),
  };
}

function rowsWithThreadId(rows: Rows, threadOsId: number): Rows {
  if (!(rows instanceof BulkTable)) return mapped(rows, (row) => ({ threadOsId, ...row }));
  return new BulkTable(
    [{ key: 'threadOsId', kind: 'count' }, ...rows.columns],
    mapped(rows.batches, ({ count, columns }) => ({
      count,
      columns: [new Float64Array(count).fill(threadOsId), ...columns],
    })),
  );
}
