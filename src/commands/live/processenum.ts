import { CommandError } from '../../common/errors.js';
import { host, isWindows } from '../../common/host.js';
import type { Reporter } from '../../common/reporter.js';
import { innerIdOf } from '../../processes/containers.js';
import { processInfo, StaleSocketError } from '../../processes/diagnostics-protocol.js';
import { type Environment, listSockets } from '../../processes/sockets.js';
import { defineCommand } from '../framework/command.js';
import { row, type Text, widest } from '../framework/text.js';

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

export default defineCommand({
  summary: 'List the running .NET processes, as "sos ps" does',
  needs: 'debugger',
  parameters: {},
  run: async (_, { debugger: { reporter } }) => ({ processes: await processRows(host.environment, reporter) }),
  text: ({ processes }) => processTable(processes),
  rows: ({ processes }) => processes,
});

export async function processRows(environment: Environment, reporter: Reporter): Promise<ProcessRow[]> {
  const rows = listSockets(environment).map(async ({ pid, path }): Promise<ProcessRow[]> => {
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
  return (await Promise.all(rows)).flat();
}

export function processTable(processes: readonly ProcessRow[]): Text {
  if (processes.length === 0 && isWindows) return ['No .NET process is running.'];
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
