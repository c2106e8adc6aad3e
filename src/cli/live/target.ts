import type { DebugRequest } from '../options/debug-request.js';
import type { Options } from '../options/global-options.js';
import type { SessionSource } from '../script/command-runner.js';
import type { Terminal } from '../terminal/terminal.js';
import type { TerminalReporter } from '../terminal/terminal-reporter.js';

/** The dump's path, or the process of --pid or of `sos debug`. The code for processes is loaded only for those. */
export async function targetOf(
  {
    dump,
    pid,
    debug,
    options,
  }: { readonly dump?: string; readonly pid?: number; readonly debug?: DebugRequest; readonly options: Options },
  terminal: Terminal,
  reporter: TerminalReporter,
): Promise<string | SessionSource | undefined> {
  if (debug) return new (await import('./debug-source.js')).DebugSource(debug, terminal, reporter);
  if (pid === undefined) return dump;
  const [{ ProcessSource }, { looksAt }] = await Promise.all([import('./process-source.js'), import('./looks.js')]);
  return new ProcessSource(() => looksAt(pid, options, terminal, reporter));
}
