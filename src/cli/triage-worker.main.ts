// Triages one dump of several, in a process of its own: whatever that dump does to it, the others go on.
import { carryOutJob, type TriageJob } from './triage-job.js';

process.once('disconnect', () => process.exit());
process.once('message', (job: TriageJob) => {
  void carryOutJob(job, () => {}).then((outcome) => process.send?.(outcome, () => process.exit()));
});
