// What the bundle of the command line exports.
import { main } from '../main.js';
import { processTerminal } from '../terminal/process-terminal.js';
import type { TriageJob, TriageOutcome } from '../subcommands/triage/job.js';

/** Runs the command line in this process, and returns the exit status. */
export function run(argv: readonly string[]): Promise<number> {
  return main(argv, processTerminal);
}

/** The entry of the prompt's worker thread, which loads the same bundle. */
export async function servePrompt(): Promise<void> {
  await (await import('../prompt/worker.js')).servePrompt();
}

/** The entry of a worker process of `sos triage`, which loads the same bundle. */
export async function runTriageJob(job: TriageJob): Promise<TriageOutcome> {
  return (await import('../subcommands/triage/job.js')).runTriageJob(job, () => {});
}
