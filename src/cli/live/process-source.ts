import type { Command } from '../../commands/framework/command.js';
import type { Looks } from '../../session/live/looks.js';
import type { Session } from '../../session/session.js';
import type { SessionSource } from '../script/command-runner.js';

/** Every command answers from one copy of the process, so that addresses stay valid, until a command looks again. */
export class ProcessSource implements SessionSource {
  private session?: Session;
  private opened?: Looks;

  constructor(private readonly openLooks: () => Looks) {}

  private get looks(): Looks {
    return (this.opened ??= this.openLooks());
  }

  async open(): Promise<Session> {
    return (this.session ??= await this.looks.copy());
  }

  async prepare({ looks }: Command): Promise<void> {
    if (!looks) return;
    const previous = this.session;
    // The old copy is kept until there is a new one: if the process has ended, it is all that is left.
    this.session = await (looks === 'once'
      ? this.looks.copy()
      : (await import('../../triage/two-looks.js')).lookTwice(this.looks));
    if (previous) this.session.adoptChoices(previous);
    await previous?.close();
  }

  async close(): Promise<void> {
    await this.session?.close();
    this.opened?.close();
  }
}
