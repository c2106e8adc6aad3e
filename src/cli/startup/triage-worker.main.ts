// Triages one dump of several, in a process of its own: whatever that dump does to it, the others go on.
import { loadBundle } from './load-bundle.js';
import type { TriageJob } from '../subcommands/triage/job.js';

void loadBundle()
  .carryOutTriage(JSON.parse(process.argv[2]) as TriageJob)
  .then((outcome) => process.send?.(outcome, () => process.exit()));
