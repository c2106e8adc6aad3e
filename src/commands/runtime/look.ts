import { counted } from '../../common/counts.js';
import { CommandError } from '../../common/errors.js';
import { defineCommand } from '../framework/command.js';

export default defineCommand({
  summary: 'With --pid: pause the process again, and answer the next commands from that moment',
  details: ['Objects may have moved since the last look, so addresses from earlier answers may be stale.'],
  needs: 'dump',
  looks: 'once',
  parameters: {},

  run(_, { session: { dump } }) {
    if (!dump.live) throw new CommandError('a dump has only one moment. "sos --pid <pid>" reads a running process.');
    return { processId: dump.live.pid, threadCount: dump.threads.length };
  },

  text: ({ processId, threadCount }) => [`Process ${processId} has ${counted(threadCount, 'thread')}.`],
});
