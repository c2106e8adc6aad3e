import { grouped } from '../../common/counts.js';
import { Looks, type Pause } from '../../session/live/looks.js';
import type { Options } from '../options/global-options.js';
import type { Terminal } from '../terminal/terminal.js';
import type { TerminalReporter } from '../terminal/terminal-reporter.js';

const PURPOSES = { 'in place': 'to read it in place', copy: 'to copy its memory', dump: 'to have it write a dump' };

/** Looks that report each pause on stderr. */
export function looksAt(pid: number, options: Options, terminal: Terminal, reporter: TerminalReporter): Looks {
  const onPause = (pause: Pause): void => {
    reporter.clearProgress();
    terminal.writeError(`sos: ${pauseText(pause)}\n`);
  };
  return new Looks(pid, { options, reporter, environment: terminal.environment, onPause });
}

function pauseText({ pid, way, ms, tries, wasStopped }: Pause): string {
  if (wasStopped) return `process ${pid} was stopped already, and stays stopped.`;
  const again = tries > 1 ? `, in ${tries} pauses` : '';
  return `paused process ${pid} for ${grouped(Math.ceil(ms))} ms ${PURPOSES[way]}${again}.`;
}
