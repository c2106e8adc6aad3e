import type { Options } from '../options/global-options.js';
import type { SessionSource } from '../script/command-runner.js';
import type { Terminal } from '../terminal/terminal.js';
import type { TerminalReporter } from '../terminal/terminal-reporter.js';

/** The dump's path, or the process of --pid. The code for processes is loaded only for those. */
export async function targetOf(
  { dump, pid, options }: { readonly dump?: string; readonly pid?: number; readonly options: Options },
  terminal: Terminal,
  reporter: TerminalReporter,
): Promise<string | SessionSource | undefined> {
  if (pid === undefined) return dump;
  const [{ ProcessSource }, { looksAt }] = await Promise.all([import('./process-source.js'), import('./looks.js')]);
  return new ProcessSource(() => looksAt(pid, options, terminal, reporter));
}
