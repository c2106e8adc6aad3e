import { resolve } from 'node:path';
import { choice, flag, option, required } from '../../commands/framework/parameters.js';
import { grouped } from '../../commands/framework/text.js';
import { asProcessId } from '../options/process-id.js';
import { printResult } from './print-result.js';
import { checkDumpPath } from '../../processes/dump-path.js';
import { DUMP_SECONDS, dumpProcess, processToDump, warnOfUnreadableDumps } from '../../processes/dump-process.js';
import { DUMP_TYPE_NAMES } from '../../processes/diagnostics-protocol.js';
import { asPath, asSeconds, defineSubcommand } from './subcommand.js';

export default defineSubcommand({
  details: [
    'The process pauses while it writes the dump, and then goes on.',
    "For a container's first process, the .NET process below it is dumped.",
  ],
  parameters: {
    pid: required(asProcessId, 'The id of the process'),
    output: { ...required(asPath, 'Where to put the dump'), kind: 'flag', placeholder: 'FILE', aliases: ['o'] },
    type: choice(DUMP_TYPE_NAMES, 'What the dump holds; heap by default'),
    timeout: option('S', asSeconds, `How many seconds to wait for the dump; ${DUMP_SECONDS} by default`),
    force: flag('Replace the file if it exists'),
  },
  wrongArguments: 'collect takes a process and a file',
  globalOptions: ['format', 'json'],

  async run({ pid: givenPid, output, type = 'heap', timeout: seconds = DUMP_SECONDS, force }, context) {
    const { terminal, reporter } = context;
    const path = resolve(output);
    checkDumpPath(path, force);
    warnOfUnreadableDumps((message) => reporter.warn(message));
    const pid = processToDump(givenPid, terminal.environment);
    const size = await dumpProcess({ pid, path, type, seconds }, terminal.environment);
    printResult(
      context,
      'collect',
      { pid, type, path, size },
      { text: () => [`Wrote a ${type} dump of process ${pid} to ${path} (${grouped(size)} bytes).`] },
    );
    return reporter.status;
  },
});
