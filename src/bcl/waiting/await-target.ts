import { ifReadable } from '../../common/errors.js';
import { perOwner } from '../../common/memo.js';
import type { ManagedObject } from '../../heap/managed-object.js';
import type { ManagedType } from '../../heap/types/managed-type.js';
import type { ConnectionPool } from '../connection-pool.js';
import { npgsqlPoolOf } from '../database/npgsql.js';
import { httpPoolOf } from '../http/http-pools.js';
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
  running: 'code that is running',
  task: 'a task that other code must complete',
  unknown: 'something that sos does not know',
} as const;

export type AwaitKind = keyof typeof DESCRIPTIONS;

/** What the innermost await of a chain waits for. */
export interface AwaitTarget {
  readonly kind: AwaitKind;
  /** Of the server whose reply or connection is awaited. */
  readonly pool?: ConnectionPool;
  readonly semaphore?: ManagedObject;
}

/** Methods that give a meaning to the socket or the channel that is awaited below them. */
const KINDS_BY_METHOD: readonly (readonly [AwaitKind, RegExp])[] = [
  ['http-connection', /^System\.Net\.Http\.HttpConnectionPool[+.]<?(Get|Add|Create|Connect|Inject)/],
  ['http-connection', /^System\.Threading\.Tasks\.TaskCompletionSourceWithCancellation<System\.Net\.Http\./],
  ['http-reply', /^System\.Net\.Http\.(Http[23]?Connection|Http3RequestStream|HttpClient)[+.]/],
  ['database-connection', /^Npgsql\..*RentAsync/],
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

const kindOfMethod = perOwner((site: AsyncSite) => KINDS_BY_METHOD.find(([, name]) => name.test(site.name))?.[0]);
const kindOfType = perOwner((type: ManagedType) => KINDS_BY_TYPE.find(([, name]) => name.test(type.name))?.[0]);

/** What a chain waits for, in the terms of the program: a reply from a host, say, and not the socket below it. */
export function awaitTargetOf(chain: Chain): AwaitTarget {
  const [innermost] = chain;
  const plain = ifReadable(() => plainTargetOf(innermost)) ?? { kind: 'unknown' };
  if (plain.kind === 'running' || plain.kind === 'thread') return plain;
  const at = chain.findIndex((frame) => frame.isMethod && (kindOfMethod(frame.site) ?? frame.isUserCode));
  // A handler of the program's own may wait for anything on behalf of HttpClient, as a retry does for a delay.
  const kind = at < 0 ? undefined : kindOfMethod(chain[at].site);
  if (!kind) return plain;
  const pool = ifReadable(() => poolIn(chain.slice(at), kind));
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

function poolIn(chain: Chain, kind: AwaitKind): ConnectionPool | undefined {
  const poolOf = kind.startsWith('database') ? npgsqlPoolOf : httpPoolOf;
  for (const frame of chain) {
    for (const object of variablesOf(frame)) {
      const pool = poolOf(object);
      if (pool) return pool;
    }
  }
  return undefined;
}

/** `an HTTP reply from example.com:443`. The host is passed apart, since a redacted report has none. */
export function awaitTargetText(kind: AwaitKind, host?: string | null): string {
  if (!host) return DESCRIPTIONS[kind];
  return `${DESCRIPTIONS[kind]} ${kind === 'http-reply' ? 'from' : kind === 'database-reply' ? 'at' : 'to'} ${host}`;
}
