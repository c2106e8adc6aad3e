import { defineCommand } from '../framework/command.js';

export default defineCommand({
  summary: 'End the log that logopen began',
  needs: 'transcript',
  parameters: {},

  run(_, { transcript }) {
    transcript.stop('log');
    return { path: null };
  },

  text: () => ['Console logging is disabled'],
});
