import { ExitStatus, Interrupted, SosError } from '../../common/errors.js';
import { AnswerReporter, WarningLog } from '../../common/reporter.js';
import { escapeText } from '../../output/escape.js';
import type { Terminal } from './terminal.js';

const PROGRESS_AFTER_MS = 500;
const PROGRESS_EVERY_MS = 100;
const ERASE_LINE = '\r\x1b[K';
const Colour = { warning: 33, error: 31 };

/** When several things go wrong in one run, the status that comes latest in this list wins. */
const RISING_SEVERITY: readonly ExitStatus[] = [
  ExitStatus.done,
  ExitStatus.partial,
  ExitStatus.found,
  ExitStatus.failed,
  ExitStatus.cannotOpen,
  ExitStatus.usage,
];

/** Writes warnings, errors and progress to stderr, and keeps the exit status. */
export class TerminalReporter extends AnswerReporter {
  status: ExitStatus = ExitStatus.done;
  showsProgress = false;
  /** Gets a copy of each warning and error. */
  onMessage?: (text: string) => void;
  /** The warnings printed since the statement began. A loop prints each warning once, however many answers have it. */
  statementWarnings = new WarningLog();
  private nextProgressAt = Date.now() + PROGRESS_AFTER_MS;
  private isProgressShown = false;

  constructor(private readonly terminal: Terminal) {
    super();
  }

  protected override onWarning(message: string, isPartial: boolean): void {
    if (isPartial) this.raiseStatus(ExitStatus.partial);
    if (this.statementWarnings.add(message, isPartial)) this.print('warning', message);
  }

  forgetWarnings(): void {
    this.statementWarnings = new WarningLog();
  }

  fail(error: unknown, prefix?: string): void {
    const isExpected = error instanceof SosError;
    const message =
      (prefix ? `${prefix}: ` : '') + this.wording(error instanceof Error ? error.message : String(error));
    this.raiseStatus(isExpected ? error.status : ExitStatus.failed);
    for (const log of [this.answer, this.statementWarnings]) log.add(message, true);
    this.print(
      'error',
      isExpected ? message : `${message}\nThis is a fault in sos. SOS_DEBUG=1 shows where it happened.`,
    );
    if (this.terminal.environment.SOS_DEBUG === '1' && error instanceof Error)
      this.terminal.writeError(`${error.stack}\n`);
  }

  stopIfInterrupted(): void {
    if (this.terminal.isInterrupted?.()) throw new Interrupted();
  }

  override progress(activity: string, done: number, total?: number): void {
    this.stopIfInterrupted();
    if (!this.showsProgress || Date.now() < this.nextProgressAt) return;
    this.nextProgressAt = Date.now() + PROGRESS_EVERY_MS;
    this.isProgressShown = true;
    this.terminal.writeError(`${ERASE_LINE}${activity}: ${total ? `${Math.floor((100 * done) / total)}%` : done}`);
  }

  /** Erases the progress line, and restarts the delay before progress is shown. */
  clearProgress(): void {
    if (this.isProgressShown) this.terminal.writeError(ERASE_LINE);
    this.isProgressShown = false;
    this.nextProgressAt = Date.now() + PROGRESS_AFTER_MS;
  }

  raiseStatus(status: ExitStatus): void {
    if (RISING_SEVERITY.indexOf(status) > RISING_SEVERITY.indexOf(this.status)) this.status = status;
  }

  private print(kind: keyof typeof Colour, message: string): void {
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
