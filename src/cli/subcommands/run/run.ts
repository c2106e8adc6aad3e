import { tmpdir } from 'node:os';
import { UsageError } from '../../../common/errors.js';
import { choiceOption, secondsOption } from '../option-values.js';
import { DUMP_TYPE_NAMES } from '../../../processes/ipc.js';
import type { Subcommand, SubcommandCall } from '../subcommand.js';
import { ClosedPipe } from '../../terminal/terminal.js';
import { checkReportFile } from '../triage/report-file.js';
import { printTriage, REPORT_OPTIONS, reportSettings, type TriageSettings } from '../triage/triage.js';
import { DumpFolder, type ProcessDump } from './dump-folder.js';
import { supervise } from './supervise.js';

export default {
  details: [
    'The same goes for every .NET process that it starts, such as the test host of "dotnet test".',
    "The status is the program's own: 124 after a time-out, 128+n after a signal, 127 if there is no such program.",
  ],
  options: {
    timeout: { placeholder: 'S', help: 'After this many seconds, dump the program and end it' },
    'dump-dir': { placeholder: 'DIR', help: 'Where to make the folder for dumps; by default in the temporary folder' },
    type: { placeholder: DUMP_TYPE_NAMES.join('|'), help: 'What a dump holds; heap by default' },
    ...REPORT_OPTIONS,
  },

  async run(call) {
    const { operands, passed: command, given, terminal, reporter } = call;
    if (operands.length > 0 || !command.at(0))
      throw new UsageError('the program comes after two dashes: sos run [options] -- <program> args.');
    // All is checked first, so that a slip does not cost the run.
    const seconds = secondsOption(given, 'timeout');
    const type = choiceOption(given, 'type', DUMP_TYPE_NAMES) ?? 'heap';
    const settings = reportSettings(call);
    const folder = new DumpFolder(given['dump-dir'] ?? tmpdir());
    try {
      if (settings.output !== undefined) checkReportFile(settings.output, []);
      const { ending, status, hangDumps } = await supervise({ command, seconds, type, folder }, call);
      const crashDumps = folder.crashDumps();
      for (const { pid, path } of crashDumps) terminal.writeError(`sos: process ${pid} crashed; its dump is ${path}\n`);
      for (const { pid, path } of hangDumps) terminal.writeError(`sos: process ${pid} hung; its dump is ${path}\n`);
      if (ending === 'timeout' && hangDumps.length === 0) reporter.warn('no .NET process could be dumped.');
      if (ending !== 'interrupt') await report(call, hangDumps, crashDumps, settings);
      return status;
    } finally {
      folder.removeIfEmpty();
    }
  },
} satisfies Subcommand;

/** Whatever goes wrong here, the status stays the program's. */
async function report(
  call: SubcommandCall,
  hangDumps: readonly ProcessDump[],
  crashDumps: readonly ProcessDump[],
  settings: TriageSettings,
): Promise<void> {
  const [timedOut, crashed] = [hangDumps, crashDumps].map((dumps) => dumps.map(({ path }) => path));
  if (timedOut.length + crashed.length === 0) return;
  try {
    await printTriage([...timedOut, ...crashed], call, { ...settings, hasTimedOut: (path) => timedOut.includes(path) });
    if (settings.output !== undefined) call.terminal.writeError(`sos: the report is ${settings.output}\n`);
  } catch (error) {
    if (!(error instanceof ClosedPipe)) call.reporter.fail(error);
  }
}
