import type { Extent } from '../common/extents.js';
import type { Reporter } from '../common/reporter.js';
import type { Overlay } from '../processes/look/process-image.js';
import { ProcessSessions } from '../session/live/process-sessions.js';
import type { Session } from '../session/session.js';
import { threadWithOsId } from '../threads/managed-thread.js';
import { numberedFrames } from '../threads/stacks/numbered-frames.js';
import type { Debuggee } from './debuggee.js';

const INT3 = 0xcc;

/** The sessions of a debuggee. Whatever a session has cached is stale once the program has run or was written to. */
export class StopSessions {
  readonly shared: ProcessSessions;
  private opening?: Promise<Session>;
  private session?: Session;
  /** What was chosen in an earlier session of the same stop. */
  private choice?: { readonly thread?: number; readonly frameNumber?: number };

  constructor(private readonly debuggee: Debuggee) {
    const { options, reporter } = debuggee.owner;
    this.shared = new ProcessSessions(debuggee.pid, options, reporter);
  }

  get chosenThread(): number | undefined {
    return this.session?.currentThread?.osId ?? this.choice?.thread;
  }

  current(): Promise<Session> {
    return (this.opening ??= this.separate().then(
      (session) => (this.session = session),
      (error: unknown) => {
        this.opening = undefined;
        throw error;
      },
    ));
  }

  /** A quicker session, for the stack of one thread alone. The caller closes it. */
  async ofThread(osId: number): Promise<Session> {
    const registers = await this.debuggee.host.call('registersOf', [osId]);
    return this.shared.atStop({ registersOf: (id) => registers.get(id) });
  }

  /** Closes the session. The next one has the same current thread and frame, as is wanted after an evaluation. */
  async suspend(): Promise<void> {
    const session = await this.opening?.catch(() => undefined);
    this.opening = this.session = undefined;
    if (!session) return;
    this.choice = { thread: session.currentThread?.osId, frameNumber: session.frameNumber };
    this.debuggee.owner.lastSession = session;
    await session.close();
  }

  /** Closes the session. The next one starts at the place of the stop. */
  async close(): Promise<void> {
    await this.suspend();
    this.choice = undefined;
  }

  async dispose(): Promise<void> {
    await this.close();
    this.shared.close();
  }

  /** A session beside the current one. The caller closes it before the program runs again. */
  async separate(reporter?: Reporter): Promise<Session> {
    const { host, stop, owner } = this.debuggee;
    const [registers, overlays] = await Promise.all([host.call('registersOf'), this.originalCode()]);
    const session = this.shared.atStop({ registersOf: (osId) => registers.get(osId), overlays }, reporter);
    if (owner.lastSession) session.adoptChoices(owner.lastSession);
    const osId = this.choice?.thread ?? stop?.thread;
    session.currentThread = session.dump.threads.find((thread) => thread.osId === osId) ?? session.currentThread;
    session.frameNumber = this.choice ? this.choice.frameNumber : await this.frameOfStop(session);
    return session;
  }

  /** Undefined for the innermost frame. */
  private async frameOfStop(session: Session): Promise<number | undefined> {
    const { place, thread: osId, prefersUserCode } = this.debuggee.stop ?? {};
    if (!prefersUserCode || !place || osId === undefined) return undefined;
    const thread = threadWithOsId(await session.openRuntime(), osId);
    return (thread && numberedFrames(thread).find(({ ip }) => ip === place.ip)?.number) || undefined;
  }

  /** The bytes under breakpoints. */
  async originalCode(): Promise<Overlay[]> {
    const { host, memory, owner } = this.debuggee;
    if (owner.breakpoints.all.length === 0) return [];
    const isPatched = ({ start, end }: Extent): boolean => {
      const bytes = Buffer.alloc(end - start);
      return bytes.subarray(0, memory.read(start, bytes)).includes(INT3);
    };
    const extents = [...(await host.call('codeWithBreakpoints')), ...owner.breakpoints.codeSeen].filter(isPatched);
    const originals = await host.call('readOriginalCode', extents);
    return extents.map(({ start }, index) => ({ address: start, bytes: originals[index] }));
  }
}
