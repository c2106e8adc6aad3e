import { ifReadable } from '../../common/errors.js';
import { hex } from '../../common/hex.js';
import { fileName } from '../../common/paths.js';
import type { ExceptionNode, ExceptionPart } from '../../bcl/exceptions/exceptions.js';
import type { ThrownFrame } from '../../bcl/exceptions/stored-trace.js';
import { reportUnnamedMethod } from '../../code/methods.js';
import { sourceLineOf } from '../../code/sources/source-lines.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { asHex, type Hex } from '../framework/result.js';
import { fullAddress, labelled, POINTER, pointerDigits, row, type Text } from '../framework/text.js';
import { externalText, foldExternal } from '../shared/just-my-code.js';

const LABEL_WIDTH = 18;
const INDENT = '    ';
const EARLIER_THROW = `${INDENT}--- End of stack trace from previous location ---`;

interface ThrownFrameRow {
  readonly sp: Hex;
  readonly ip: Hex;
  readonly methodDesc: Hex;
  readonly module: string | null;
  readonly method: string | null;
  /** From the start of the method's code. */
  readonly offset: number | null;
  readonly file?: string;
  readonly line?: number;
  readonly endsEarlierThrow: boolean;
  /** Only with Just My Code. */
  readonly isUserCode?: boolean;
}

export interface ExceptionDetails {
  readonly address: Hex;
  readonly type: string;
  readonly message: string | null;
  readonly hresult: Hex;
  readonly innerExceptions: readonly { readonly address: Hex; readonly type: string }[];
  readonly frames: readonly ThrownFrameRow[];
  readonly stackTraceString: string | null;
  readonly remoteStackTrace: string | null;
  /** The parts that are null or empty because the dump lacks them. */
  readonly missing: readonly ExceptionPart[];
}

export function exceptionDetails({ exception, inner }: ExceptionNode, withLines: boolean): ExceptionDetails {
  const { clr, address, type } = exception.object;
  return {
    address: asHex(address),
    type: type.runtimeName,
    message: exception.message ?? null,
    hresult: asHex(exception.hresult),
    innerExceptions: inner.map(({ object }) => ({ address: asHex(object.address), type: object.type.runtimeName })),
    frames: exception.frames.map((frame) => frameRow(clr, frame, withLines)),
    stackTraceString: exception.stackTraceString ?? null,
    remoteStackTrace: exception.remoteStackTrace ?? null,
    missing: exception.missingParts,
  };
}

function frameRow(clr: ManagedProcess, frame: ThrownFrame, withLines: boolean): ThrownFrameRow {
  const { code } = clr.access;
  const { sp, ip, methodDesc, endsEarlierThrow } = frame;
  const record = code.method(methodDesc);
  const module = record && clr.types.module(record.module);
  const method = code.methodName(methodDesc);
  if (method === undefined) reportUnnamedMethod(clr, methodDesc);
  const body = ifReadable(() => code.codeAt(ip));
  // The runtime has already stepped each return address back into its call.
  const source = withLines ? sourceLineOf(clr, ip, true) : undefined;
  return {
    sp: asHex(sp),
    ip: asHex(ip),
    methodDesc: asHex(methodDesc),
    module: module ? fileName(module.path) || clr.images.assemblyName(module) : null,
    method: method ?? null,
    offset: body ? ip - body.start : null,
    file: source?.file,
    line: source?.line,
    endsEarlierThrow,
  };
}

export function* exceptionText(exception: ExceptionDetails): Text {
  const { innerExceptions, frames, remoteStackTrace } = exception;
  const absent = (part: ExceptionPart): string => (exception.missing.includes(part) ? '<unknown>' : '<none>');
  yield labelled('Exception object', fullAddress(exception.address), LABEL_WIDTH);
  yield labelled('Exception type', exception.type, LABEL_WIDTH);
  yield* labelledLines('Message', exception.message ?? absent('message'));
  yield* labelledLines(
    'InnerException',
    innerExceptions.map(({ type, address }) => `${type}, ${fullAddress(address)}`).join('\n') ||
      absent('innerExceptions'),
  );
  yield 'StackTrace (generated):';
  yield* frames.length === 0 ? [absent('frames')] : framesText(frames);
  yield* labelledLines('StackTraceString', exception.stackTraceString ?? '<none>');
  if (remoteStackTrace !== null) yield* labelledLines('RemoteStackTrace', remoteStackTrace);
  yield `HResult: ${hex(exception.hresult.value)}`;
}

/** Further lines are indented, so that text from the dump cannot pass for a label. */
function labelledLines(label: string, text: string): string[] {
  const [first, ...rest] = text.replace(/\r?\n$/, '').split(/\r?\n/);
  return [labelled(label, first, LABEL_WIDTH), ...rest.map((line) => ' '.repeat(LABEL_WIDTH) + line)];
}

function* framesText(frames: readonly ThrownFrameRow[]): Text {
  yield INDENT + row([-POINTER, -POINTER], 'SP', 'IP', 'Function');
  for (const frame of foldExternal(frames, ({ isUserCode }) => isUserCode !== false)) {
    if (Array.isArray(frame)) {
      yield INDENT + ' '.repeat(2 * pointerDigits() + 2) + externalText(frame);
      if (frame.some(({ endsEarlierThrow }) => endsEarlierThrow)) yield EARLIER_THROW;
      continue;
    }
    const { module, method, methodDesc, offset } = frame;
    const place = `${module ?? 'UNKNOWN'}!${method ?? `<method_${hex(methodDesc.value)}>`}`;
    const addresses = `${fullAddress(frame.sp)} ${fullAddress(frame.ip)}`.toUpperCase();
    yield `${INDENT}${addresses} ${place}${offset ? `+0x${hex(offset)}` : ''}${sourceText(frame)}`;
    if (frame.endsEarlierThrow) yield EARLIER_THROW;
  }
  yield '';
}

export function sourceText({ file, line }: { readonly file?: string; readonly line?: number }): string {
  return file === undefined ? '' : ` [${file} @ ${line}]`;
}
