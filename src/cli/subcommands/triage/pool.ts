import { type ChildProcess, fork } from 'node:child_process';
import { bundledScript } from '../../../common/bundled-script.js';
import { isWindows } from '../../../common/host.js';
import type { TriageJob, TriageOutcome } from './job.js';

const ENDING_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

/** Runs each job in a new process, for at most `seconds`. The outcomes are in the order of the jobs. */
export async function runInParallel(
  jobs: readonly TriageJob[],
  { concurrency, seconds }: { concurrency: number; seconds: number },
  onProgress: (done: number) => void,
): Promise<TriageOutcome[]> {
  const running = new Set<ChildProcess>();
  const outcomes: TriageOutcome[] = [];
  let [next, done] = [0, 0];
  // A busy worker would not notice that its parent is gone.
  const endWorkers = (signal: NodeJS.Signals): void => {
    next = jobs.length;
    for (const worker of running) worker.kill('SIGKILL');
    // Windows cannot send SIGHUP, and ends a process in the same way for any other signal.
    if (process.listenerCount(signal) === 0) process.kill(process.pid, isWindows ? 'SIGTERM' : signal);
  };
  const work = async (): Promise<void> => {
    while (next < jobs.length) {
      const index = next++;
      outcomes[index] = await runInWorker(jobs[index], seconds, running);
      onProgress(++done);
    }
  };
  for (const signal of ENDING_SIGNALS) process.once(signal, endWorkers);
  await Promise.all(Array.from({ length: Math.min(concurrency, jobs.length) }, work));
  for (const signal of ENDING_SIGNALS) process.off(signal, endWorkers);
  return jobs.map((job, index) => outcomes[index] ?? failure(job, 'was not started, because sos was interrupted'));
}

function runInWorker(job: TriageJob, seconds: number, running: Set<ChildProcess>): Promise<TriageOutcome> {
  return new Promise((resolve) => {
    const worker = fork(bundledScript('triage-worker', 'cjs'), [JSON.stringify(job)], {
      execArgv: [],
      stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
    });
    let outcome: TriageOutcome | undefined;
    running.add(worker);
    const timer = setTimeout(() => {
      outcome ??= failure(job, `did not end within ${seconds} seconds. --time-limit allows more`);
      worker.kill('SIGKILL');
    }, seconds * 1000).unref();
    worker.once('message', (message) => (outcome = message as TriageOutcome));
    worker.on('error', ({ message }) => resolve(failure(job, `could not be started: ${message}`)));
    worker.once('close', (status, signal) => {
      clearTimeout(timer);
      running.delete(worker);
      const end = signal ? `was killed by ${signal}` : `ended with status ${status}`;
      resolve(outcome ?? failure(job, `${end}. If memory ran out, try --jobs 1; else triage this dump alone`));
    });
  });
}

function failure({ path }: TriageJob, what: string): TriageOutcome {
  return { dump: { path, error: `the process for ${path} ${what}.` }, warningsToPrint: [] };
}
