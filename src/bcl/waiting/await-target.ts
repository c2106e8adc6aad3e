import { ifReadable } from '../../common/errors.js';
import { perOwner } from '../../common/memo.js';
import { frameName } from '../../code/methods.js';
import { isUserMethod } from '../../code/user-code.js';
import { type ManagedObject, objectAt } from '../../heap/managed-object.js';
import type { ManagedType } from '../../heap/types/managed-type.js';
import type { ManagedThread } from '../../threads/managed-thread.js';
import { stackOf } from '../../threads/stacks/frames.js';
import type { ConnectionPool } from '../connection-pool.js';
import { npgsqlPoolOf } from '../database/npgsql.js';
import { awaitsSqlReply, sqlPoolOf, sqlPoolsByOpening } from '../database/sqlclient.js';
import { httpPoolOf } from '../http/http-pools.js';
import { allReferencesOf, blockingCallOf, objectsOf } from '../locks/blocking-call.js';
import type { ThreadWait } from '../locks/thread-waits.js';
import { semaphoresByWaiter, SemaphoreWaiter } from '../locks/semaphores.js';
import type { AsyncFrame, AsyncSite } from '../async/async-frame.js';
import { type Chain, isSuspended, variablesOf } from '../async/await-chains.js';
import { isCompleted, isTaskType, statusOfFlags, taskStatusOf } from '../async/task-status.js';

const DESCRIPTIONS = {
  'http-reply': 'an HTTP reply',
  'http-connection': 'an HTTP connection',
  'database-reply': 'a reply of the database',
  'database-connection': 'a database connection',
  semaphore: 'a SemaphoreSlim',
  delay: 'a delay',
  timer: 'a PeriodicTimer',
  channel: 'a channel',
  socket: 'a socket',
  pipe: 'a pipe',
  file: 'a file',
  thread: 'a thread to continue it',
  lock: 'a lock or another thread',
  sleep: 'an event or the end of a sleep',
  running: 'code that is running',
  task: 'a task that other code must complete',
  unknown: 'something that sos does not know',
} as const;

export type AwaitKind = keyof typeof DESCRIPTIONS;

/** What the innermost await of a chain waits for. */
export interface AwaitTarget {
  readonly kind: AwaitKind;
  /** The pool of the server whose reply or connection is awaited. */
  readonly pool?: ConnectionPool;
  readonly semaphore?: ManagedObject;
}

/** Methods that give a meaning to the socket or the channel that is awaited below them. */
const KINDS_BY_METHOD: readonly (readonly [AwaitKind, RegExp])[] = [
  ['http-connection', /^System\.Net\.Http\.HttpConnectionPool[+.]<?(Get|Add|Create|Connect|Inject)/],
  // Only System.Net.Http has this class.
  ['http-connection', /^System\.Threading\.Tasks\.TaskCompletionSourceWithCancellation\b/],
  ['http-reply', /^System\.Net\.Http\.(Http[23]?Connection|Http3RequestStream|HttpClient)[+.]/],
  ['database-connection', /^Npgsql\..*RentAsync|^(Microsoft|System)\.Data\..*DbConnectionPool\.TryGetConnection/],
  ['database-reply', /^(Npgsql|MySqlConnector|MongoDB\.Driver|(Microsoft|System)\.Data\.SqlClient)\./],
];

const KINDS_BY_TYPE: readonly (readonly [AwaitKind, RegExp])[] = [
  ['delay', /^System\.Threading\.Tasks\.Task\+DelayPromise/],
  ['timer', /^System\.Threading\.PeriodicTimer/],
  ['channel', /^System\.Threading\.Channels\./],
  ['socket', /^System\.Net\.Sockets\.|\.Transport\.Sockets\./],
  ['pipe', /^System\.IO\.(Pipelines|Pipes)\./],
  ['file', /^Microsoft\.Win32\.SafeHandles\.SafeFileHandle/],
];

/** The innermost frame of a thread that is inside a system call for a socket. */
const IN_SOCKET_CALL = /^(Interop\+(Sys\.<?(Poll|Receive|Send|Connect)|Winsock\.)|System\.Net\.Sockets\.SocketPal\.)/;

const kindOfName = (method: string): AwaitKind | undefined =>
  KINDS_BY_METHOD.find(([, name]) => name.test(method))?.[0];
const kindOfMethod = perOwner((site: AsyncSite) => kindOfName(site.name));
const kindOfType = perOwner((type: ManagedType) => KINDS_BY_TYPE.find(([, name]) => name.test(type.name))?.[0]);

/** What a chain waits for, in the terms of the program: a reply from a host, say, and not the socket below it. */
export function awaitTargetOf(chain: Chain): AwaitTarget {
  const [innermost] = chain;
  const plain = ifReadable(() => plainTargetOf(innermost)) ?? { kind: 'unknown' };
  if (plain.kind === 'running' || plain.kind === 'thread') return plain;
  const at = chain.findIndex((frame) => frame.isMethod && (kindOfMethod(frame.site) ?? frame.isUserCode));
  // A handler of the program's own may wait for anything on behalf of HttpClient, as a retry does for a delay.
  const kind = at < 0 ? undefined : kindOfMethod(chain[at].site);
  const ofSqlClient = plain.kind === 'task' ? ifReadable(() => sqlClientTargetOf(chain)) : undefined;
  if (ofSqlClient || !kind) return ofSqlClient ?? plain;
  const pool = ifReadable(() => poolAmong(variablesFrom(chain.slice(at)), kind));
  return pool || (plain.kind !== 'delay' && plain.kind !== 'semaphore') ? { kind, pool } : plain;
}

function plainTargetOf(frame: AsyncFrame): AwaitTarget {
  const { object, stateFlags = 0 } = frame;
  if (SemaphoreWaiter.describes(object.type))
    return { kind: 'semaphore', semaphore: semaphoresByWaiter(object.clr).get(object.address) };
  if (!frame.isMethod) {
    const status = statusOfFlags(stateFlags);
    if (status === 'Running' || status === 'WaitingToRun') return { kind: status === 'Running' ? 'running' : 'thread' };
    return { kind: kindOfType((frame.awaited ?? object).type) ?? 'task' };
  }
  if (!isSuspended(frame)) return { kind: 'running' };
  const { awaited, awaiter } = frame;
  // A task that had not completed would be in the chain.
  if (awaited && isTaskType(awaited.type) && isCompleted(taskStatusOf(awaited))) return { kind: 'thread' };
  if (awaiter?.type.name.endsWith('.YieldAwaitable+YieldAwaiter')) return { kind: 'thread' };
  const source = awaited ?? awaiter;
  return { kind: (source && kindOfType(source.type)) ?? 'unknown' };
}

function sqlClientTargetOf(chain: Chain): AwaitTarget | undefined {
  const { clr, address } = chain[0].object;
  const openings = sqlPoolsByOpening(clr);
  if (openings.has(address)) return { kind: 'database-connection', pool: openings.get(address) };
  const caller = chain.find(({ isMethod }) => isMethod);
  const busy = caller && variablesOf(caller).find(awaitsSqlReply);
  return busy && { kind: 'database-reply', pool: sqlPoolOf(busy) };
}

/**
 * What a thread waits for, in the terms of the program. `chain` belongs to the task for which the thread waits, if any.
 */
export function threadTargetOf(thread: ManagedThread, wait: ThreadWait | undefined, chain: Chain): AwaitTarget {
  const { clr, record } = thread;
  const frames = (ifReadable(() => stackOf(clr, record.osId).frames) ?? []).filter(({ methodDesc }) => methodDesc);
  const names = frames.map((frame) => frameName(clr, frame)).filter((name) => !name.startsWith('ILStubClass.'));
  const isAtSocket = IN_SOCKET_CALL.test(names.at(0) ?? '');
  if (!wait && !isAtSocket && !blockingCallOf(thread)) return { kind: 'running' };
  if (wait && wait.kind !== 'task' && wait.kind !== 'semaphore') return { kind: 'lock' };
  // SqlClient has a thread of its own that waits on behalf of the calls of OpenAsync.
  if (names.some((name) => name.endsWith('DbConnectionPool.WaitForPendingOpen()'))) return { kind: 'sleep' };
  const call = frames.find((frame) => kindOfName(frameName(clr, frame)) ?? isUserMethod(clr, frame.methodDesc));
  const kind = call && kindOfName(frameName(clr, call));
  if (kind) return { kind, pool: ifReadable(() => poolAmong(objectsOf(clr, allReferencesOf(thread)), kind)) };
  if (chain.length > 0) return awaitTargetOf(chain);
  if (wait?.kind === 'semaphore') return { kind: 'semaphore', semaphore: objectAt(clr, wait.object ?? 0) };
  return { kind: wait ? 'task' : isAtSocket ? 'socket' : 'sleep' };
}

function* variablesFrom(chain: Chain): Generator<ManagedObject> {
  for (const frame of chain) yield* variablesOf(frame);
}

function poolAmong(objects: Iterable<ManagedObject>, kind: AwaitKind): ConnectionPool | undefined {
  const poolOf = kind.startsWith('database') ? databasePoolOf : httpPoolOf;
  for (const object of objects) {
    const pool = poolOf(object);
    if (pool) return pool;
  }
  return undefined;
}

/** The pool itself, or the pool of an open connection. */
export function databasePoolOf(object: ManagedObject): ConnectionPool | undefined {
  return npgsqlPoolOf(object) ?? sqlPoolOf(object);
}

/** `an HTTP reply from example.com:443`. The host is passed apart, since a redacted report has none. */
export function awaitTargetText(kind: AwaitKind, host?: string | null): string {
  if (!host) return DESCRIPTIONS[kind];
  return `${DESCRIPTIONS[kind]} ${kind === 'http-reply' ? 'from' : kind === 'database-reply' ? 'at' : 'to'} ${host}`;
}
