import { hex } from '../../common/hex.js';
import type { Breakpoint } from '../../debugger/breakpoints.js';
import type { Location } from '../../debugger/symbols/locations.js';
import { FRAME_INDENT } from '../frames/frame-rows.js';
import { counted } from '../framework/text.js';
import { sourceText } from '../threads/exception-details.js';

export interface BreakpointRow {
  readonly id: number;
  readonly location: string;
  readonly condition: string | null;
  readonly osThreadId: number | null;
  readonly hits: number;
  readonly isBound: boolean;
  readonly places: readonly {
    readonly method: string;
    readonly module: string;
    readonly ilOffset: number;
    readonly file: string | undefined;
    readonly line: number | undefined;
  }[];
}

export function breakpointRows(breakpoints: readonly Breakpoint[]): { breakpoints: BreakpointRow[] } {
  return {
    breakpoints: breakpoints.map(({ id, location, condition = null, thread = null, hits, bindings }) => ({
      id,
      location: locationText(location),
      condition,
      osThreadId: thread,
      hits,
      isBound: bindings.length > 0,
      places: bindings.map(({ method, module, ilOffset, document, line }) => ({
        method,
        module: module.name,
        ilOffset,
        file: document?.path,
        line,
      })),
    })),
  };
}

export function* breakpointsText({ breakpoints }: { breakpoints: readonly BreakpointRow[] }): Generator<string> {
  if (breakpoints.length === 0) yield 'There are no breakpoints.';
  for (const { id, location, condition, osThreadId, hits, isBound, places } of breakpoints) {
    const thread = osThreadId === null ? '' : ` thread 0x${hex(osThreadId)}`;
    const hitText = hits > 0 ? `, hit ${counted(hits, 'time')}` : '';
    const state = isBound ? '' : ', unbound until a module with such code loads';
    yield `Breakpoint ${id} at ${location}${thread}${condition === null ? '' : ` if ${condition}`}${hitText}${state}`;
    for (const place of places)
      yield `${FRAME_INDENT}${place.method}${sourceText(place)} at IL_${hex(place.ilOffset, 4)}`;
  }
}

function locationText(location: Location): string {
  if (location.kind === 'line') return `${location.file}:${location.line}`;
  if (location.kind === 'token') return location.name;
  const { module, name, ilOffset } = location;
  return `${module === undefined ? '' : `${module}!`}${name}${ilOffset === undefined ? '' : `:${ilOffset}`}`;
}
