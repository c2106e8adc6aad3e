// Triages one of several dumps in a process of its own, so that a crash or a hang does not stop the other dumps.
import { loadBundle } from './load-bundle.js';
import type { TriageJob } from '../subcommands/triage/job.js';

void loadBundle()
  .runTriageJob(JSON.parse(process.argv[2]) as TriageJob)
  .then((outcome) => process.send?.(outcome, () => process.exit()));
