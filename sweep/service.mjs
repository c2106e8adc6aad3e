// The healthy service of the fixtures, under load. It brings its own clients and servers, and runs on between dumps.
import { setTimeout as sleep } from 'node:timers/promises';
import { withServiceUnderLoad } from '../dumps/service/under-load.mjs';

/** A dump and its examination hold up the clients and the servers, whose old requests must pass first. */
const RECOVERY_MS = 1000;
const LONGEST_RUN_MS = 600;

export const service = {
  name: 'service',
  /** The service's packages exist for these versions only. */
  runtimes: ['8.0', '10.0'],
  sweep: (runtime, { count, pathOf, examine }) =>
    withServiceUnderLoad(
      runtime === '10.0' ? 'service-load' : `service-load@${runtime}`,
      async ({ dump, binaries }) => {
        for (let taken = 1; taken <= count; taken++) {
          await sleep(RECOVERY_MS + Math.random() * LONGEST_RUN_MS);
          const path = pathOf(process.pid, taken);
          dump(path);
          examine(path, ['--binaries', binaries]);
        }
      },
    ),
};
