import { tmpdir } from 'node:os';
import { asText, choice, option, repeatable, required } from '../../../commands/framework/parameters.js';
import { asClassName } from '../../../commands/live/class-name.js';
import { UsageError } from '../../../common/errors.js';
import { DUMP_TYPE_NAMES } from '../../../processes/diagnostics-protocol.js';
import { warnOfUnreadableDumps } from '../../../processes/dump-process.js';
import { aotProgramNamed, whyNoCreatedump } from '../../../processes/native-aot.js';
import { asPath, asSeconds, defineSubcommand, type SubcommandContext } from '../subcommand.js';
import { ClosedPipe } from '../../terminal/terminal.js';
import { checkReportFile } from '../triage/report-file.js';
import { printTriage, REPORT_OPTIONS, reportSettings, type TriageSettings } from '../triage/triage.js';
import { DumpFolder, type ProcessDump } from './dump-folder.js';
import { supervise } from './supervise.js';

export default defineSubcommand({
  details: [
    "Options of sos come before the program. Every word after the program's name is an argument of the program.",
    'Every .NET process that the program starts is watched too, such as the test host of "dotnet test".',
    "The status is the program's own: 124 after a time-out, 128+n after a signal, 127 if there is no such program.",
  ],
  parameters: {
    program: { ...repeatable(required(asText, 'The program to run, and its arguments')), takesRest: true },
    timeout: option('S', asSeconds, 'After this many seconds, dump the program and end it'),
    'dump-dir': option('DIR', asPath, 'Where to make the folder for dumps; by default in the temporary folder'),
    'dump-on': repeatable(
      option('EXCEPTION', asClassName, 'Dump each process at its first throw of this class or a subclass; repeatable'),
    ),
    type: choice(DUMP_TYPE_NAMES, 'What a dump holds; heap by default, and always full for Native AOT'),
    ...REPORT_OPTIONS,
  },
  wrongArguments: 'name the program to run',

  async run(input, context) {
    const { program: command, timeout: seconds } = input;
    const { options, terminal, reporter } = context;
    // Everything is checked first, so that a mistake is not found only after the program has run.
    if (command[0] === '') throw new UsageError("the program's name is empty.");
    const settings = reportSettings(input, options);
    const aot = aotProgramNamed(command[0], terminal.environment.PATH);
    const type = aot ? 'full' : (input.type ?? 'heap');
    if (input.type && input.type !== type)
      reporter.warn('a Native AOT program needs a full dump, so --type is not used.');
    if (aot && !aot.createdump) reporter.warn(`no dump can be taken: ${whyNoCreatedump(aot)}`);
    warnOfUnreadableDumps((message) => reporter.warn(message));
    const folder = new DumpFolder(input['dump-dir'] ?? tmpdir());
    try {
      if (settings.output !== undefined) checkReportFile(settings.output, []);
      const exceptions = input['dump-on'];
      const throws =
        exceptions.length > 0
          ? await (await import('./throw-dumps.js')).watchThrows({ exceptions, folder, type }, context)
          : undefined;
      const environment = { ...terminal.environment, ...throws?.variables };
      const watched = { ...context, terminal: { ...terminal, environment } };
      const { ending, status, hangDumps } = await supervise({ command, seconds, type, folder }, watched).finally(() =>
        throws?.close(),
      );
      const crashDumps = folder.crashDumps();
      for (const { pid, path } of crashDumps) terminal.writeError(`sos: process ${pid} crashed; its dump is ${path}\n`);
      for (const { pid, path } of hangDumps) terminal.writeError(`sos: process ${pid} hung; its dump is ${path}\n`);
      if (ending === 'timeout' && hangDumps.length === 0) reporter.warn('no .NET process could be dumped.');
      if (ending !== 'interrupt') await triageDumps(context, hangDumps, crashDumps, settings);
      return status;
    } finally {
      folder.removeIfEmpty();
    }
  },
});

/** Errors are printed and not thrown, so that the exit status stays that of the program. */
async function triageDumps(
  context: SubcommandContext,
  hangDumps: readonly ProcessDump[],
  crashDumps: readonly ProcessDump[],
  settings: TriageSettings,
): Promise<void> {
  const [timedOut, crashed] = [hangDumps, crashDumps].map((dumps) => dumps.map(({ path }) => path));
  if (timedOut.length + crashed.length === 0) return;
  try {
    await printTriage([...timedOut, ...crashed], context, {
      ...settings,
      hasTimedOut: (path) => timedOut.includes(path),
    });
    if (settings.output !== undefined) context.terminal.writeError(`sos: the report is ${settings.output}\n`);
  } catch (error) {
    if (!(error instanceof ClosedPipe)) context.reporter.fail(error);
  }
}
