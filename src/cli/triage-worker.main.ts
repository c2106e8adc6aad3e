// Triages one dump of several, in a process of its own: whatever that dump does to it, the others go on.
import { carryOutJob, type TriageJob } from './triage-job.js';

const outcome = await carryOutJob(JSON.parse(process.argv[2]) as TriageJob, () => {});
process.send?.(outcome, () => process.exit());
