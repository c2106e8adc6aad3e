import { main } from '../main.js';
import { processTerminal } from '../terminal/process-terminal.js';
import type { TriageJob, TriageOutcome } from '../subcommands/triage/job.js';

/** What the bundle of the command line exports. Gives the exit status. */
export function run(argv: readonly string[]): Promise<number> {
  return main(argv, processTerminal);
}

/** For the prompt's worker, which loads the same bundle. */
export async function servePrompt(): Promise<void> {
  await (await import('../prompt/worker.js')).servePrompt();
}

/** For the workers of triage, which do so too. */
export async function carryOutTriage(job: TriageJob): Promise<TriageOutcome> {
  return (await import('../subcommands/triage/job.js')).carryOutJob(job, () => {});
}
