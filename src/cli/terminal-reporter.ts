import { ExitStatus, Interrupted, SosError } from '../common/errors.js';
import type { Reporter } from '../common/reporter.js';
import { escapeText } from '../output/escape.js';
import type { Terminal } from './terminal.js';

const PROGRESS_AFTER_MS = 500;
const PROGRESS_EVERY_MS = 100;
const ERASE_LINE = '\r\x1b[K';
const Colour = { warning: 33, error: 31 };

/** When several things go wrong in one run, the last of these gives the status. */
const RISING_SEVERITY: readonly ExitStatus[] = [
  ExitStatus.done,
  ExitStatus.partial,
  ExitStatus.found,
  ExitStatus.failed,
  ExitStatus.cannotOpen,
  ExitStatus.usage,
];

/** Writes warnings, errors and progress to stderr, and keeps the exit status. */
export class TerminalReporter implements Reporter {
  status: ExitStatus = ExitStatus.done;
  isPartial = false;
  showsProgress = false;
  /** Gets a copy of each warning and error. */
  onMessage?: (text: string) => void;
  private readonly said = new Set<string>();
  private nextProgressAt = Date.now() + PROGRESS_AFTER_MS;
  private isProgressShown = false;

  constructor(private readonly terminal: Terminal) {}

  warn(message: string): void {
    if (this.said.has(message)) return;
    this.said.add(message);
    this.say('warning', message);
  }

  partial(message: string): void {
    this.isPartial = true;
    this.raise(ExitStatus.partial);
    this.warn(message);
  }

  forgetWarnings(): void {
    this.said.clear();
  }

  fail(error: unknown, subject?: string): void {
    const isExpected = error instanceof SosError;
    const message = (subject ? `${subject}: ` : '') + (error instanceof Error ? error.message : String(error));
    this.raise(isExpected ? error.status : ExitStatus.failed);
    this.say(
      'error',
      isExpected ? message : `${message}\nThis is a fault in sos. SOS_DEBUG=1 shows where it happened.`,
    );
    if (this.terminal.environment.SOS_DEBUG === '1' && error instanceof Error)
      this.terminal.writeError(`${error.stack}\n`);
  }

  stopIfInterrupted(): void {
    if (this.terminal.isInterrupted?.()) throw new Interrupted();
  }

  progress(activity: string, done: number, total?: number): void {
    this.stopIfInterrupted();
    if (!this.showsProgress || Date.now() < this.nextProgressAt) return;
    this.nextProgressAt = Date.now() + PROGRESS_EVERY_MS;
    this.isProgressShown = true;
    this.terminal.writeError(`${ERASE_LINE}${activity}: ${total ? `${Math.floor((100 * done) / total)}%` : done}`);
  }

  /** Takes the progress line away, and lets the next one wait as the first did. */
  clearProgress(): void {
    if (this.isProgressShown) this.terminal.writeError(ERASE_LINE);
    this.isProgressShown = false;
    this.nextProgressAt = Date.now() + PROGRESS_AFTER_MS;
  }

  raise(status: ExitStatus): void {
    if (RISING_SEVERITY.indexOf(status) > RISING_SEVERITY.indexOf(this.status)) this.status = status;
  }

  private say(kind: keyof typeof Colour, message: string): void {
    this.clearProgress();
    const label = hasColour(this.terminal, 'error') ? `\x1b[${Colour[kind]}m${kind}:\x1b[0m` : `${kind}:`;
    const text = `sos: ${label} ${message.split('\n').map(escapeText).join('\n  ')}\n`;
    this.terminal.writeError(text);
    this.onMessage?.(text);
  }
}

export function hasColour({ isTerminal, environment }: Terminal, stream: 'out' | 'error'): boolean {
  return isTerminal[stream] && !environment.NO_COLOR && environment.TERM !== 'dumb';
}
