import { processRows, processTable } from '../../commands/live/processenum.js';
import { printResult } from './print-result.js';
import { defineSubcommand } from './subcommand.js';

export default defineSubcommand({
  details: [
    'It finds them by their diagnostics sockets in TMPDIR and in containers, or by their named pipes on Windows.',
  ],
  parameters: {},
  wrongArguments: 'ps takes no arguments',
  globalOptions: ['format', 'json'],

  async run(_, context) {
    const { terminal, reporter } = context;
    const processes = await processRows(terminal.environment, reporter);
    printResult(context, 'ps', { processes }, { text: () => processTable(processes), rows: () => processes });
    return reporter.status;
  },
});
