// Each finding is described once, here, for text, Markdown, JUnit and HTML.
import type { Finding } from '../../../analysis/triage.js';
import { type DumpReport, groupedDumps, isUnread, notesOf, type TriagedDump } from '../report.js';
import { commandLine } from '../shell.js';
import { counted } from '../../framework/text.js';
import { failFast, nativeCrash, outOfMemory, stackOverflow, unhandledException } from './crashes.js';
import { blockedFinalizer, deadlock, lockContention, threadPoolStarvation } from './hangs.js';
import { leakSuspect } from './leaks.js';
import { codeFact, type Description, fact, frameText, threadText } from './parts.js';
import { timeout } from './timeout.js';

export interface Outline extends Description, Pick<Finding, 'kind' | 'severity' | 'title'> {
  /** Ready to paste into a shell. */
  readonly commands: readonly string[];
}

const NO_FINDINGS = 'No crash, hang or leak was found';

export function outlineOf(finding: Finding, { invocation }: TriagedDump): Outline {
  const { kind, severity, title, location, threads, next } = finding;
  const { meaning, facts, sections } = describe(finding);
  const ownFrames = [location, ...threads.flatMap(({ frames }) => frames)].filter((frame) => frame?.isUserCode);
  const lacksLines = location !== null && ownFrames.every((frame) => frame?.file === null);
  return {
    kind,
    severity,
    title,
    meaning,
    facts: [
      ...facts,
      ...codeFact('Your code', location && frameText(location)),
      ...fact('Line', lacksLines ? "unknown; name the folder of the program's PDBs with --binaries" : null),
      ...fact('Thread', threads.length === 1 ? threadText(threads[0]).replace(/^thread /, '') : null),
    ],
    commands: next.map((commands) => commandLine(invocation, commands)),
    sections,
  };
}

/** For a dump without findings. */
export function commandsToLookAround({ invocation, runtime }: TriagedDump): string[] {
  const commands = runtime.version === null ? ['threads', 'modules'] : ['parallelstacks', 'dumpheap -stat'];
  return commands.map((command) => commandLine(invocation, command));
}

/** The first finding's title. */
export function headlineOf(dump: TriagedDump): string {
  return dump.findings.at(0)?.title ?? NO_FINDINGS + (notesOf(dump).length > 0 ? ' in what could be read' : '');
}

export { notesOf };

export function runtimeText({ runtime: { version, os, arch } }: TriagedDump): string {
  return `${version === null ? '' : `.NET ${version}, `}${os} ${arch}`;
}

/** `5 dumps, 2 signatures, 1 unreadable` */
export function tallyOf(dumps: readonly DumpReport[]): string {
  const unread = dumps.filter(isUnread).length;
  const tally = `${counted(dumps.length, 'dump')}, ${counted(groupedDumps(dumps).length, 'signature')}`;
  return unread > 0 ? `${tally}, ${unread} unreadable` : tally;
}

function describe(finding: Finding): Description {
  switch (finding.kind) {
    case 'unhandled-exception':
      return unhandledException(finding);
    case 'failfast':
      return failFast(finding);
    case 'stack-overflow':
      return stackOverflow(finding);
    case 'out-of-memory':
      return outOfMemory(finding);
    case 'native-crash':
      return nativeCrash(finding);
    case 'deadlock':
      return deadlock(finding);
    case 'timeout':
      return timeout(finding);
    case 'lock-contention':
      return lockContention(finding);
    case 'threadpool-starvation':
      return threadPoolStarvation(finding);
    case 'blocked-finalizer':
      return blockedFinalizer(finding);
    case 'leak-suspect':
      return leakSuspect(finding);
  }
}
