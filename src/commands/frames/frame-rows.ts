import { methodLabel } from '../../code/methods.js';
import { sourceLineOf } from '../../code/sources/source-lines.js';
import { isUserMethod } from '../../code/user-code.js';
import type { Session } from '../../session/session.js';
import { asHex, type Hex } from '../framework/result.js';
import { fullAddress } from '../framework/text.js';
import { sourceText } from '../threads/exception-details.js';
import { type ThreadReference, threadReference } from '../shared/thread-reference.js';
import type { NumberedFrame } from '../../threads/stacks/numbered-frames.js';
import { sourceTextAt, withoutTabs } from './source.js';

/** Lines up with the address in `frameText`. */
export const FRAME_INDENT = ' '.repeat(6);

export interface FrameRow {
  readonly number: number;
  readonly isCurrent: boolean;
  readonly sp: Hex;
  readonly ip: Hex;
  readonly methodDesc: Hex;
  readonly method: string;
  readonly isUserCode: boolean;
  readonly file: string | undefined;
  readonly line: number | undefined;
}

export interface ChosenFrame {
  readonly thread: ThreadReference;
  readonly frame: FrameRow & { readonly source: string | undefined };
}

export function frameRow(
  { thread: { clr }, number, sp, ip, methodDesc, isActive }: NumberedFrame,
  isCurrent: boolean,
): FrameRow {
  const source = sourceLineOf(clr, ip, isActive);
  return {
    number,
    isCurrent,
    sp: asHex(sp),
    ip: asHex(ip),
    methodDesc: asHex(methodDesc),
    method: methodLabel(clr, methodDesc),
    isUserCode: isUserMethod(clr, methodDesc),
    file: source?.file,
    line: source?.line,
  };
}

export function frameText(frame: FrameRow): string {
  const label = `${frame.isCurrent ? '*' : ' '}#${frame.number} `.padEnd(FRAME_INDENT.length);
  return `${label}${fullAddress(frame.ip)} ${frame.method}${sourceText(frame)}`;
}

export function describeFrame(session: Session, frame: NumberedFrame): ChosenFrame {
  const row = frameRow(frame, true);
  const { file, line = 0 } = row;
  const source =
    file === undefined ? undefined : sourceTextAt(session, frame.thread.clr, frame.methodDesc, { file, line });
  return { thread: threadReference(frame.thread), frame: { ...row, source } };
}

export function chooseFrame(session: Session, frame: NumberedFrame): ChosenFrame {
  session.frameNumber = frame.number;
  return describeFrame(session, frame);
}

export function* chosenFrameText({ frame }: Pick<ChosenFrame, 'frame'>): Generator<string> {
  yield frameText(frame);
  if (frame.source !== undefined) yield `${FRAME_INDENT}${frame.line}  ${withoutTabs(frame.source).trim()}`;
}
