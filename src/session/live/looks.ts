// Looks at a running process: each look pauses it, reads or copies what is needed, and lets it run on.
import { setTimeout as sleep } from 'node:timers/promises';
import { ifReadable, NoRuntimeError, OpenError, SosError } from '../../common/errors.js';
import { AnswerReporter, type Reporter } from '../../common/reporter.js';
import { findRuntimeModule } from '../../dac/target/runtime-module.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { warnOfCollection } from '../../heap/walk/heap-walk.js';
import { parseServerUrls } from '../../images/locate/server/sources.js';
import type { Dump, DumpThread } from '../../minidump/dump.js';
import { collectedImage } from '../../processes/look/collected-image.js';
import { mappingsOf } from '../../processes/look/mappings.js';
import { MemoryCopy } from '../../processes/look/memory-copy.js';
import { NamedProcess } from '../../processes/look/named-process.js';
import { imageInPlace, processImage } from '../../processes/look/process-image.js';
import { CannotPause } from '../../processes/look/refusal.js';
import { threadsOf } from '../../processes/look/threads.js';
import { Tracer } from '../../processes/look/tracer.js';
import type { Environment } from '../../processes/sockets.js';
import type { Session, SessionOptions } from '../session.js';
import { ProcessSessions } from './process-sessions.js';
import { aboutProcess } from './wording.js';

const LONGEST_PAUSE_IN_PLACE_MS = 3000;
/** The limit for a copy allows for a machine that swaps. */
const COPY_LIMIT = { ms: 5000, bytesPerMs: 50_000 };
/** The first rehearsal loads code and files, and the others have V8 compile that code. */
const REHEARSALS = { most: 3, ms: 1000 };
const MOST_TRIES = 12;
/** For this long in all, a look waits without a pause for a collection to end. */
const COLLECTION_WAIT = { ms: 3000, pollMs: 5 };

/** What one look has cost the process. */
export interface Pause {
  readonly pid: number;
  readonly way: 'in place' | 'copy' | 'dump';
  /** All tries together. */
  readonly ms: number;
  readonly tries: number;
  /** A signal had stopped the process already, and it stays stopped. */
  readonly wasStopped: boolean;
}

export interface LookSettings {
  readonly options: SessionOptions;
  readonly reporter: Reporter;
  readonly environment: Environment;
  /** Called after each look, when the process runs again. */
  onPause(pause: Pause): void;
}

/** One run of some work on a session. The work must have no effect but its result, and must not wait for anything. */
export interface Reading<T> {
  readonly reporter: Reporter;
  read(session: Session): Promise<T>;
}

/** Whether the GC is at a point that would spoil the work. */
type IsCollecting = (clr: ManagedProcess) => boolean;

const isMovingObjects: IsCollecting = (clr) => !clr.heap.layout().structuresValid;
const isInAnyPhase: IsCollecting = (clr) => {
  warnOfCollection(clr);
  return clr.reporter.isPartial;
};

export class Looks {
  readonly process: NamedProcess;
  private readonly sessions: ProcessSessions;
  private readonly tracer: Tracer;
  /** Files are looked for only once, so their warnings are kept for each later reader. */
  private readonly fileWarnings: string[] = [];
  private listener?: Reporter;
  private spent = { ms: 0, tries: 0 };

  /** Throws OpenError for a process that is not there. Nothing is paused yet. */
  constructor(
    pid: number,
    private readonly settings: LookSettings,
  ) {
    parseServerUrls(settings.options.symbolServer);
    this.process = new NamedProcess(pid, settings.environment);
    this.tracer = new Tracer(this.process.pid);
    const onWarning = (message: string): void => {
      this.fileWarnings.push(message);
      this.listener?.warn(message);
    };
    this.sessions = new ProcessSessions(this.process.pid, settings.options, new AnswerReporter({ onWarning }));
  }

  /** A session on a copy of the process's memory, which lasts until the session is closed. */
  async copy(reporter = this.settings.reporter): Promise<Session> {
    try {
      return this.sessionFor(await this.looking('copy', () => this.copiedImage()), reporter);
    } catch (error) {
      if (!(error instanceof CannotPause)) throw error;
      return this.collected(error, reporter);
    }
  }

  /**
   * Does brief work while the process is paused. The work is rehearsed on the running process first, which loads its
   * code and its files. Only a result from a whole pause counts. Where that cannot be had, the work is done on a copy.
   */
  async briefly<T>(newReading: () => Reading<T>): Promise<T> {
    const inPlace = await this.looking('in place', () => this.readInPlace(newReading)).catch((error: unknown) => {
      if (error instanceof CannotPause) return error;
      throw error;
    });
    if (inPlace && 'result' in inPlace) return inPlace.result;
    const reading = newReading();
    const session = await (inPlace ? this.collected(inPlace, reading.reporter) : this.copy(reading.reporter));
    return closing(session, () => reading.read(session));
  }

  /** Closes the files. Close the sessions first. */
  close(): void {
    this.sessions.close();
  }

  /** Reports the pauses of a look, also of one that fails. A look that gives up leaves its pauses to the next. */
  private async looking<T>(way: Pause['way'], look: () => Promise<T>): Promise<T> {
    const { process, settings } = this;
    process.requireReadable();
    const wasStopped = process.isStopped;
    let hasGivenUp = false;
    this.tracer.prepare();
    try {
      const result = await look();
      hasGivenUp = result === undefined;
      return result;
    } finally {
      await this.tracer.close();
      const { spent } = this;
      if (!hasGivenUp && spent.tries > 0) {
        this.spent = { ms: 0, tries: 0 };
        settings.onPause({ pid: process.pid, way, ...spent, wasStopped });
      }
    }
  }

  private async collected({ message }: CannotPause, reporter: Reporter): Promise<Session> {
    const { live } = this.sessions;
    const { image, ms } = await collectedImage(live, message, this.settings.environment);
    this.settings.reporter.warn(`process ${live.pid} had to write a dump for sos to read, because ${message}.`);
    this.settings.onPause({ pid: live.pid, way: 'dump', ms, tries: 1, wasStopped: false });
    return this.sessionFor(image, reporter);
  }

  private async readInPlace<T>(newReading: () => Reading<T>): Promise<{ result: T } | undefined> {
    const { pid } = this.process;
    // Neither the start of the DAC nor a download belongs in a pause.
    if (this.settings.options.engine === 'dac' || this.sessions.hasSymbolServer) return undefined;
    if ((await this.probe(threadsOf(pid), isMovingObjects)) === undefined) return undefined;
    const read = (threads: readonly DumpThread[]): Promise<T> => {
      const reading = newReading();
      const session = this.sessionFor(imageInPlace(this.sessions.live, threads), reading.reporter);
      return closing(session, () => reading.read(session));
    };
    const deadline = Date.now() + REHEARSALS.ms;
    for (let count = 0; count < REHEARSALS.most && Date.now() < deadline; count++) {
      // Memory that changes while it is read can cause any error.
      await read(threadsOf(pid)).catch(() => undefined);
    }
    return this.betweenCollections(LONGEST_PAUSE_IN_PLACE_MS, isMovingObjects, read);
  }

  private async copiedImage(): Promise<Dump> {
    const { pid } = this.process;
    // A process that is not .NET is refused before memory is set aside for it.
    await this.probe(threadsOf(pid), isMovingObjects);
    const copy = new MemoryCopy(pid);
    try {
      const limitMs = Math.ceil(COPY_LIMIT.ms + copy.size / COPY_LIMIT.bytesPerMs);
      const copied = await this.betweenCollections(limitMs, isInAnyPhase, async (threads) => {
        const mappings = mappingsOf(pid);
        return { threads, mappings, ranges: await copy.fill(mappings) };
      });
      if (!copied) throw new OpenError(`process ${pid} was let go after ${limitMs} ms, before its copy was whole.`);
      const { threads, mappings, ranges } = copied.result;
      const state = { live: this.sessions.live, threads: this.process.withTimes(threads), mappings };
      return processImage(state, copy.handOver(ranges));
    } finally {
      copy.close();
    }
  }

  /** Does the work in a pause that meets no collection, or else in the last. Undefined if the time limit ended that. */
  private async betweenCollections<T>(
    limitMs: number,
    isCollecting: IsCollecting,
    work: (threads: DumpThread[]) => Promise<T>,
  ): Promise<{ result: T } | undefined> {
    const deadline = Date.now() + COLLECTION_WAIT.ms;
    const { isStopped } = this.process;
    for (let tries = 1; ; tries++) {
      while (!isStopped && Date.now() < deadline && (await this.probe([], isCollecting)))
        await sleep(COLLECTION_WAIT.pollMs);
      const isLast = isStopped || tries === MOST_TRIES;
      const { pauseMs, outcome } = await this.tracer.whilePaused(limitMs, async (threads) =>
        !isLast && (await this.probe(threads, isCollecting)) ? undefined : { result: await work(threads) },
      );
      this.spent = { ms: this.spent.ms + pauseMs, tries: this.spent.tries + 1 };
      if (outcome?.status === 'rejected') throw outcome.reason;
      if (!outcome || outcome.value) return outcome?.value;
      await sleep(COLLECTION_WAIT.pollMs * tries);
    }
  }

  /** Undefined if the builtin engine cannot read the runtime. Throws if there is no runtime at all. */
  private probe(threads: readonly DumpThread[], isCollecting: IsCollecting): Promise<boolean | undefined> {
    this.listener = undefined;
    const image = imageInPlace(this.sessions.live, threads);
    return closing(this.sessions.over(image, new AnswerReporter(), 'builtin'), async (session) => {
      const clr = await session.openRuntime().catch((error: unknown) => {
        if (!(error instanceof SosError)) throw error;
        this.requireRuntime(image);
      });
      return clr ? (ifReadable(() => isCollecting(clr)) ?? false) : undefined;
    });
  }

  private requireRuntime(image: Dump): void {
    try {
      findRuntimeModule(image);
    } catch (error) {
      if (error instanceof NoRuntimeError) throw this.process.withoutRuntime();
      throw error instanceof OpenError ? new OpenError(aboutProcess(error.message.split('\n')[0])) : error;
    }
  }

  private sessionFor(image: Dump, reporter: Reporter): Session {
    const session = this.sessions.over(image, reporter);
    this.listener = reporter;
    for (const message of this.fileWarnings) reporter.warn(message);
    return session;
  }
}

async function closing<T>(session: Session, work: (session: Session) => Promise<T>): Promise<T> {
  try {
    return await work(session);
  } finally {
    await session.close();
  }
}
