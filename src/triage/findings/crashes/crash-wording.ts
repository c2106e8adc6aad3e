// The parts of titles, descriptions and suggested commands that the crash findings share.
import { counted } from '../../../common/counts.js';
import { crashedThreadId } from '../../../minidump/crashed-thread.js';
import { whyLacks } from '../../../heap/features.js';
import type { ManagedThread } from '../../../threads/managed-thread.js';
import type { FrameEvidence } from '../../evidence/evidence-types.js';
import type { ExceptionEvidence } from '../../evidence/exceptions.js';
import { plainMethodName } from '../../evidence/plain-names.js';
import { clipped, type Fact, fact, type Section, stackSection } from '../../framework/description.js';

const MOST_CAUSES = 4;

/** ` in Shop.Program.Main`, or nothing. */
export function inMethod(frame: FrameEvidence | null, preposition = 'in'): string {
  return frame ? ` ${preposition} ${plainMethodName(frame.method)}` : '';
}

/** The commands, each preceded by a `setthread` unless a dump opens on that thread. */
export function onThread({ clr, record, index }: ManagedThread, ...wanted: string[]): string[] {
  const commands = whyLacks(clr, 'variables')
    ? wanted.map((it) => it.replace(/^clrstack -a.*/, 'dumpstackobjects'))
    : wanted;
  const crashed = crashedThreadId(clr.dump);
  const isCurrent = crashed === undefined ? index === 0 : crashed === record.osId;
  return isCurrent ? commands : commands.map((command) => `setthread -t ${record.osId} !${command}`);
}

export function exceptionText({ type, message }: ExceptionEvidence): string {
  return message ? `${type}: ${clipped(message)}` : type;
}

function causesOf({ inner }: ExceptionEvidence): ExceptionEvidence[] {
  return inner.flatMap((cause) => [cause, ...causesOf(cause)]);
}

/** The outer ones, and always the last, which in a chain is the root cause. */
function shownCauses(exception: ExceptionEvidence): ExceptionEvidence[] {
  return causesOf(exception).filter((_, index, all) => index < MOST_CAUSES - 1 || index === all.length - 1);
}

export function causeFacts(exception: ExceptionEvidence): Fact[] {
  const [all, shown] = [causesOf(exception), shownCauses(exception)];
  const omitted = [exception, ...all].reduce((sum, { innerOmitted }) => sum + innerOmitted, all.length - shown.length);
  return [
    ...shown.flatMap((cause) => fact('Caused by', exceptionText(cause))),
    ...fact('Not shown', omitted > 0 ? counted(omitted, 'more inner exception') : null),
  ];
}

export function exceptionSections(exception: ExceptionEvidence): Section[] {
  return [exception, ...shownCauses(exception)].flatMap(({ type, frames }) =>
    stackSection(`Where ${type} was thrown`, frames),
  );
}
