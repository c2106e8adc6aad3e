import { AnswerReporter, type Reporter } from '../../common/reporter.js';
import { BinaryLocator } from '../../images/locate/binary-locator.js';
import type { Dump, LiveOrigin, Registers } from '../../minidump/dump.js';
import { rootPrefixOf } from '../../processes/containers.js';
import { imageInPlace, type Overlay } from '../../processes/look/process-image.js';
import { threadsOf } from '../../processes/look/threads.js';
import { Session, type SessionOptions } from '../session.js';
import { aboutProcess } from './wording.js';

/** What only the one who stopped a process knows about it. */
export interface Stop {
  /** A thread for which this gives nothing gets the rsp and rip that the kernel shows. */
  readonly registersOf?: (osId: number) => Registers | undefined;
  /** The original bytes under breakpoints. The DAC's own process does not see them. */
  readonly overlays?: readonly Overlay[];
}

/** Opens a session each time that a process stands still. The sessions share what was read from files. */
export class ProcessSessions {
  readonly live: LiveOrigin;
  readonly binaries: BinaryLocator;

  constructor(
    pid: number,
    readonly options: SessionOptions,
    readonly reporter: Reporter,
  ) {
    this.live = { pid, root: rootPrefixOf(pid) };
    this.binaries = new BinaryLocator({
      directories: options.binaries,
      symbolServer: options.symbolServer,
      root: this.live.root,
      warn: (message) => reporter.warn(message),
    });
  }

  /** Reads the process in place, so close the session before the process runs again. Throws OpenError if it has ended. */
  atStop({ registersOf, overlays }: Stop = {}, reporter = this.reporter): Session {
    return this.over(imageInPlace(this.live, threadsOf(this.live.pid, registersOf), overlays), reporter);
  }

  /** The session closes the image. */
  over(image: Dump, reporter = this.reporter, engine = this.options.engine): Session {
    if (reporter instanceof AnswerReporter) reporter.wording = aboutProcess;
    return new Session(image, { ...this.options, engine }, reporter, this.binaries);
  }

  get hasSymbolServer(): boolean {
    return this.binaries.store.hasServer;
  }

  /** Closes the files. Close the sessions first. */
  close(): void {
    this.binaries.close();
  }
}
