// The tracer's process. See tracer-protocol.ts.
import { Hold, SeizeError } from './ptrace.js';
import { threadIdsOf, threadStateOf } from './threads.js';
import type { FromTracer, ToTracer } from './tracer-protocol.js';

const hold = new Hold();
let startedAt = 0;
let limit: NodeJS.Timeout | undefined;

function send(message: FromTracer, isLast = false): void {
  process.send?.(message, (error: Error | null) => (error || isLast) && process.exit());
}

function pause(pid: number, limitMs: number): void {
  startedAt = performance.now();
  limit = setTimeout(() => release(false), limitMs);
  try {
    if (hold.stopAll(pid, startedAt + limitMs)) send({ kind: 'paused', threads: hold.threads });
    else release(false);
  } catch (error) {
    if (!(error instanceof SeizeError)) throw error;
    hold.release();
    send({ kind: 'refused', osId: error.osId }, true);
  }
}

function release(wasAsked: boolean): void {
  if (!limit) return;
  clearTimeout(limit);
  limit = undefined;
  const { isWhole, hasEnded } = hold.release();
  const isLeaving = !isWhole || !wasAsked;
  send({ kind: 'released', pauseMs: performance.now() - startedAt, wasAsked, hasEnded, isLeaving }, isLeaving);
}

process.on('message', (message: ToTracer) =>
  message.kind === 'pause' ? pause(message.pid, message.limitMs) : release(true),
);
process.on('disconnect', () => process.exit());
// The first call of each of these is slow, and must not fall into a pause.
clearTimeout(setTimeout(() => {}));
threadStateOf(process.pid, threadIdsOf(process.pid)[0]);
send({ kind: 'ready' });
