// A second thread that ends the process when a trial takes too long or too much memory, and says where it was.
import { writeSync } from 'node:fs';
import { Session } from 'node:inspector';
import { join } from 'node:path';
import { isMainThread, parentPort, Worker } from 'node:worker_threads';

/** Of the processor's time, so that a busy machine fails no case. A sound run takes a tenth of a second. */
const SECONDS = { short: 10, long: 60 };
/** A run that waits for something uses no processor. */
const WAITING_FACTOR = 12;
const MOST_MEMORY = 1.5 * 2 ** 30;
const CHECK_EVERY_MS = 100;
const PAUSE_WITHIN_MS = 5000;
const MESSAGES = 3;

/** A line of JSON for run.mjs, written at once. */
export function tell(message: object): void {
  writeSync(MESSAGES, `${JSON.stringify(message)}\n`);
}

export class Watchdog {
  private readonly worker = new Worker(join(__dirname, 'watchdog.cjs'));

  constructor() {
    this.worker.unref();
  }

  start(description: string, allowance: keyof typeof SECONDS): void {
    this.worker.postMessage({ description, seconds: SECONDS[allowance] });
  }
}

function usedSeconds(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1e6;
}

function watch(): void {
  let trial = { description: '', seconds: SECONDS.long, used: usedSeconds(), time: Date.now() };
  parentPort?.on('message', (given) => (trial = { ...given, used: usedSeconds(), time: Date.now() }));
  const timer = setInterval(() => {
    const { description, seconds, used, time } = trial;
    const hangs = usedSeconds() - used > seconds || Date.now() - time > seconds * WAITING_FACTOR * 1000;
    if (!hangs && process.memoryUsage.rss() < MOST_MEMORY) return;
    clearInterval(timer);
    endProcess(hangs ? 'a hang' : 'runaway memory', description);
  }, CHECK_EVERY_MS);
}

function endProcess(cause: string, description: string): void {
  const end = (calls: string[]): void => {
    tell({ failure: [cause, ...calls].join('\n    at '), description, isFatal: true });
    process.kill(process.pid, 'SIGKILL');
  };
  setTimeout(() => end([]), PAUSE_WITHIN_MS);
  const session = new Session();
  session.connectToMainThread();
  session.on('Debugger.paused', ({ params }) =>
    end(params.callFrames.slice(0, 14).map((it) => it.functionName || '?')),
  );
  session.post('Debugger.enable');
  session.post('Debugger.pause');
}

if (!isMainThread) watch();
