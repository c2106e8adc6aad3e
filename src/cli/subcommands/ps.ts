import { row, type Text, widest } from '../../commands/framework/text.js';
import { CommandError } from '../../common/errors.js';
import { printResult } from './print-result.js';
import { innerIdOf } from '../../processes/containers.js';
import { processInfo, StaleSocketError } from '../../processes/diagnostics-protocol.js';
import { listSockets } from '../../processes/sockets.js';
import { defineSubcommand } from './subcommand.js';

const ANSWER_SECONDS = 3;

/** For a process that does not answer, everything but the ids is null. */
interface ProcessRow {
  readonly pid: number;
  /** The process's id inside its container, or null if it has no other id. */
  readonly innerPid: number | null;
  readonly assembly: string | null;
  readonly version: string | null;
  readonly arch: string | null;
  readonly commandLine: string | null;
}

export default defineSubcommand({
  details: [
    'It finds them by their diagnostics sockets in TMPDIR and in containers, or by their named pipes on Windows.',
  ],
  parameters: {},
  wrongArguments: 'ps takes no arguments',
  globalOptions: ['format', 'json'],

  async run(_, context) {
    const { terminal, reporter } = context;
    const rows = listSockets(terminal.environment).map(async ({ pid, path }): Promise<ProcessRow[]> => {
      const ids = { pid, innerPid: innerIdOf(pid) === pid ? null : innerIdOf(pid) };
      try {
        const { assembly, version, arch, commandLine } = await processInfo(path, ANSWER_SECONDS);
        return [{ ...ids, assembly, version, arch, commandLine }];
      } catch (error) {
        if (error instanceof StaleSocketError) return [];
        if (!(error instanceof CommandError)) throw error;
        reporter.warn(`no details of process ${pid}: ${error.message}.`);
        return [{ ...ids, assembly: null, version: null, arch: null, commandLine: null }];
      }
    });
    const processes = (await Promise.all(rows)).flat();
    printResult(context, 'ps', { processes }, { text: () => table(processes), rows: () => processes });
    return reporter.status;
  },
});

function table(processes: readonly ProcessRow[]): Text {
  if (processes.length === 0)
    return ['No .NET process is running with this TMPDIR, or in a container that this user may look into.'];
  const lines = [
    ['PID', 'Assembly', 'Runtime', 'Command line'],
    ...processes.map(({ pid, assembly, version, commandLine }) =>
      [pid, assembly, version, commandLine].map((cell) => String(cell ?? '?')),
    ),
  ];
  const widthOf = (column: number): number => widest(lines.map((cells) => cells[column]));
  return lines.map((cells) => row([widthOf(0), -widthOf(1), -widthOf(2)], ...cells));
}
