import { defineCommand } from '../framework/command.js';
import { asText, flag, optional } from '../framework/parameters.js';

export default defineCommand({
  summary: 'Copy the commands, their output and their errors to a file',
  details: ['The file is replaced. Without one, tells where the log goes.'],
  needs: 'transcript',
  parameters: { disable: flag('The same as logclose'), path: optional(asText, 'The file to write') },

  run({ disable, path }, { transcript }) {
    if (disable) transcript.stop('log');
    else if (path !== undefined) transcript.start('log', path);
    return { path: transcript.pathOf('log') ?? null };
  },

  text: ({ path }) => [path === null ? 'Console logging is disabled' : `Console is logging to ${path}`],
});
