import { mkdirSync } from 'node:fs';
import { CommandError } from '../../../common/errors.js';
import { DUMP_SECONDS, dumpProcess } from '../../../processes/dump-process.js';
import { type DumpType, processInfo, StaleSocketError } from '../../../processes/diagnostics-protocol.js';
import { type AotProgram, aotProgramOf, dumpAotProcess } from '../../../processes/native-aot.js';
import { hasRuntime, type ProcessEntry } from '../../../processes/process-table.js';
import { socketOf } from '../../../processes/sockets.js';
import type { SubcommandContext } from '../subcommand.js';
import type { DumpFolder, ProcessDump } from './dump-folder.js';

const ANSWER_SECONDS = 15;
/** The SDK's own programs, by the name of their entry assembly. They only wait for the user's program. */
const TOOLS = /^(dotnet|dotnet-watch|MSBuild|VBCSCompiler|csc|vbc|fsc|rzc|vstest\.console|datacollector)(\.arm64)?$/i;

interface DotnetProcess {
  readonly pid: number;
  readonly isTool: boolean;
  readonly aot?: AotProgram;
}

/** Dumps the .NET processes among `running`, children before the parents that wait for them. */
export async function dumpHungProcesses(
  running: readonly ProcessEntry[],
  folder: DumpFolder,
  type: DumpType,
  { terminal, reporter }: SubcommandContext,
): Promise<ProcessDump[]> {
  const warn = (prefix: string, error: unknown): [] => {
    if (!(error instanceof CommandError)) throw error;
    reporter.warn(prefix + error.message);
    return [];
  };
  const identify = async ({ pid }: ProcessEntry): Promise<DotnetProcess[]> => {
    const aot = aotProgramOf(pid);
    if (aot) return [{ pid, isTool: false, aot }];
    const socket = socketOf(pid, terminal.environment);
    // A .NET process without a socket stays in the list, so that a warning tells why it cannot be dumped.
    const withoutSocket = (): DotnetProcess[] => (hasRuntime(pid) ? [{ pid, isTool: false }] : []);
    if (!socket || socket.isStale) return withoutSocket();
    return processInfo(socket.path, ANSWER_SECONDS).then(
      ({ assembly }) => [{ pid, isTool: TOOLS.test(assembly ?? '') }],
      (error) => (error instanceof StaleSocketError ? withoutSocket() : warn(`cannot dump process ${pid}: `, error)),
    );
  };
  const all = (await Promise.all(running.toReversed().map(identify))).flat();
  const programs = all.filter(({ isTool }) => !isTool);
  const dumps: ProcessDump[] = [];
  mkdirSync(folder.path, { recursive: true, mode: 0o700 });
  for (const { pid, aot } of programs.length > 0 ? programs : all) {
    const path = folder.hangPath(pid);
    const dumping = aot
      ? dumpAotProcess(pid, aot, path, DUMP_SECONDS)
      : dumpProcess({ pid, path, type, seconds: DUMP_SECONDS }, terminal.environment);
    await dumping.then(
      () => dumps.push({ pid, path }),
      (error) => warn('', error),
    );
  }
  return dumps;
}
