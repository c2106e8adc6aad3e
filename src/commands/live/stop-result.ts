import { isCompiled } from '../../code/sources/source-finder.js';
import { hex } from '../../common/hex.js';
import type { Debugger } from '../../debugger/debugger.js';
import type { Stop } from '../../debugger/stop.js';
import { FRAME_INDENT } from '../frames/frame-rows.js';
import { sourcesOf, withoutTabs } from '../frames/source.js';
import { asHex, type Hex } from '../framework/result.js';
import { sourceText } from '../threads/exception-details.js';

/** The details of the stop's reason, such as `breakpoint` or `exitStatus`, are further keys. */
export interface StopResult {
  readonly reason: string;
  readonly description: string;
  readonly pid: number | null;
  readonly osThreadId: number | null;
  readonly frame: {
    readonly method: string;
    readonly module: string;
    readonly ip: Hex;
    readonly ilOffset: number | null;
    readonly file: string | undefined;
    readonly line: number | undefined;
    readonly source: string | undefined;
  } | null;
}

/** Opens no session, which would take several times as long as a step. */
export function stopResult(owner: Debugger, { reason, description, thread, details, place }: Stop): StopResult {
  const head = { reason, description, ...details, pid: owner.lastPid ?? null, osThreadId: thread ?? null };
  if (!place) return { ...head, frame: null };
  const { module, method, ip, ilOffset = null, document, line } = place;
  const found =
    document && module.pdb && sourcesOf(owner.lastSession ?? { lineage: owner }).finder.find(module.pdb, document);
  const source = found && line && isCompiled(found) ? found.lines.at(line - 1) : undefined;
  return {
    ...head,
    frame: { method, module: module.name, ip: asHex(ip), ilOffset, file: document?.path, line, source },
  };
}

export function* stopText({ description, osThreadId, frame }: StopResult): Generator<string> {
  const thread = osThreadId === null ? '' : `, on thread 0x${hex(osThreadId)}`;
  if (!frame) {
    yield `${description}${thread}.`;
    return;
  }
  const offset = frame.file === undefined && frame.ilOffset !== null ? ` at IL_${hex(frame.ilOffset, 4)}` : '';
  yield `${description}${thread}: ${frame.method}${sourceText(frame)}${offset}`;
  if (frame.source !== undefined) yield `${FRAME_INDENT}${frame.line}  ${withoutTabs(frame.source).trim()}`;
}
