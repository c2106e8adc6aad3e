import { defineCommand } from '../framework/command.js';
import { asText, optional } from '../framework/parameters.js';

export default defineCommand({
  summary: 'Record the commands that follow in a file, which < can run again',
  details: ['The file is replaced. Without one, ends the recording. For the output of commands, use logopen.'],
  needs: 'transcript',
  parameters: { file: optional(asText, 'The script to write') },

  run({ file }, { transcript }) {
    if (file === undefined) transcript.stop('commands');
    else transcript.start('commands', file);
    return { path: file ?? null };
  },

  text: () => [],
});
