import { counted } from '../../common/counts.js';
import { defineCommand } from '../framework/command.js';

export default defineCommand({
  summary: 'With --pid: pause the process again, and answer the next commands from that moment',
  details: ['Objects may have moved since the last look, so addresses from earlier answers may be stale.'],
  needs: 'dump',
  looks: 'once',
  parameters: {},

  run(_, { session: { dump, reporter } }) {
    if (!dump.live) reporter.warn('look does nothing, because a dump has only one moment.');
    return { processId: dump.processId ?? null, threadCount: dump.threads.length };
  },

  text: ({ threadCount }) => [`The process has ${counted(threadCount, 'thread')}.`],
});
