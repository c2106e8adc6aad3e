import { accessSync, constants, lstatSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { grouped } from '../../commands/framework/text.js';
import { CommandError, UsageError } from '../../common/errors.js';
import { choiceOption, secondsOption } from './option-values.js';
import { printResult } from './print-result.js';
import { DUMP_SECONDS, dumpProcess, intendedProcess } from '../../processes/dump-process.js';
import { DUMP_TYPE_NAMES } from '../../processes/ipc.js';
import type { Subcommand } from './subcommand.js';

export default {
  details: [
    'The process pauses while it writes the dump, and then goes on.',
    "For a container's first process, the .NET process below it is dumped.",
  ],
  options: {
    output: { short: 'o', placeholder: 'FILE', help: 'Where to put the dump' },
    type: { placeholder: DUMP_TYPE_NAMES.join('|'), help: 'What it holds; heap by default' },
    timeout: { placeholder: 'S', help: `How many seconds to wait for it; ${DUMP_SECONDS} by default` },
    force: { help: 'Replace the file if it exists' },
  },
  globalOptions: ['format', 'json'],

  async run(call) {
    const { operands, passed, given, terminal, reporter } = call;
    if (operands.length !== 1 || passed.length > 0 || given.output === undefined)
      throw new UsageError('collect takes a process and a file: sos collect <pid> -o <file>.');
    if (!/^[1-9]\d{0,8}$/.test(operands[0]))
      throw new UsageError(`"${operands[0]}" is not a process id. "sos ps" lists the .NET processes.`);
    const type = choiceOption(given, 'type', DUMP_TYPE_NAMES) ?? 'heap';
    const seconds = secondsOption(given, 'timeout') ?? DUMP_SECONDS;
    const path = resolve(given.output);
    checkWritable(path, given.force !== undefined);
    const pid = intendedProcess(Number(operands[0]), terminal.environment);
    const size = await dumpProcess({ pid, path, type, seconds }, terminal.environment);
    printResult(
      call,
      'collect',
      { pid, type, path, size },
      { text: () => [`Wrote a ${type} dump of process ${pid} to ${path} (${grouped(size)} bytes).`] },
    );
    return reporter.status;
  },
} satisfies Subcommand;

function checkWritable(path: string, mayReplace: boolean): void {
  try {
    accessSync(`${dirname(path)}/`, constants.W_OK);
  } catch (error) {
    const isMissing = ['ENOENT', 'ENOTDIR'].includes((error as NodeJS.ErrnoException).code ?? '');
    throw new CommandError(`${isMissing ? 'there is no folder' : 'cannot write to'} ${dirname(path)}.`);
  }
  const existing = lstatSync(path, { throwIfNoEntry: false });
  if (existing && !existing.isFile()) throw new CommandError(`${path} exists and is not a plain file. Name another.`);
  if (existing && !mayReplace) throw new CommandError(`${path} exists. Name another file, or replace it with --force.`);
}
