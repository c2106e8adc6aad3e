import { CommandError } from '../common/errors.js';
import type { Extent } from '../common/extents.js';
import { fileName } from '../common/paths.js';
import { parseExpression } from '../expressions/parser.js';
import type { Debuggee } from './debuggee.js';
import type { Debugger } from './debugger.js';
import type { ObjectId } from './host/objects.js';
import { type Place, placeAt } from './stop.js';
import type { LoadedModule } from './symbols/loaded-module.js';
import { type CodePoint, codePointsAt, type Location } from './symbols/locations.js';

const MOST_CODE_SEEN = 64;

export interface BreakpointRequest {
  readonly location: Location;
  /** An expression of the language of `print`, which is evaluated in the frame that has reached the breakpoint. */
  readonly condition?: string;
  /** The OS id of the only thread that stops. */
  readonly thread?: number;
  /** Whether modules that load later are left out. */
  readonly isForLoadedModules?: boolean;
}

/** A place in the running program at which a breakpoint is set. */
export interface Binding extends Place {
  readonly handle: ObjectId;
  readonly ilOffset: number;
}

export interface Breakpoint extends BreakpointRequest {
  readonly id: number;
  thread?: number;
  /** Empty until a module with the location loads. */
  bindings: readonly Binding[];
  /** How often it has stopped this run of the program. */
  hits: number;
}

/** The breakpoints of a debugger, which last from one run to the next. */
export class Breakpoints {
  all: readonly Breakpoint[] = [];
  /** The compiled bodies in which the program has stopped lately. A generic method has more than ICorDebug lists. */
  codeSeen: readonly Extent[] = [];
  private lastId = 0;

  constructor(private readonly owner: Debugger) {}

  async add(request: BreakpointRequest): Promise<Breakpoint> {
    if (request.condition !== undefined) parseExpression(request.condition);
    const breakpoint: Breakpoint = { ...request, id: ++this.lastId, bindings: [], hits: 0 };
    this.all = [...this.all, breakpoint];
    for (const module of this.owner.debuggee?.modules.values() ?? []) await this.bind(breakpoint, module);
    return breakpoint;
  }

  /** Removes none if one of the ids is unknown. */
  async remove(ids: readonly number[]): Promise<void> {
    const unknown = ids.find((id) => !this.all.some((breakpoint) => breakpoint.id === id));
    if (unknown !== undefined) throw new CommandError(`there is no breakpoint ${unknown}. "break" lists them.`);
    const removed = this.all.filter(({ id }) => ids.includes(id));
    this.all = this.all.filter((breakpoint) => !removed.includes(breakpoint));
    this.owner.debuggee?.forgetStops(({ details }) => ids.includes(details?.breakpoint as number));
    await this.clear(removed.flatMap(({ bindings }) => bindings));
  }

  withHandle(handle: ObjectId): { breakpoint: Breakpoint; binding: Binding } | undefined {
    for (const breakpoint of this.all) {
      const binding = breakpoint.bindings.find((each) => each.handle === handle);
      if (binding) return { breakpoint, binding };
    }
    return undefined;
  }

  async bindIn(module: LoadedModule): Promise<void> {
    for (const breakpoint of this.all) {
      const isBound = breakpoint.bindings.some((binding) => binding.module === module);
      if (!isBound && !breakpoint.isForLoadedModules) await this.bind(breakpoint, module);
    }
  }

  /** For a binding that the compiled code turned out to have no place for. */
  async moveOn(breakpoint: Breakpoint, binding: Binding): Promise<void> {
    breakpoint.bindings = breakpoint.bindings.filter((each) => each !== binding);
    await this.clear([binding]);
    await this.bindAt(breakpoint, binding.module, binding, true);
  }

  async unbindFrom(module: LoadedModule): Promise<void> {
    await this.clear(this.all.flatMap(({ bindings }) => bindings.filter((each) => each.module === module)));
    for (const each of this.all) each.bindings = each.bindings.filter((binding) => binding.module !== module);
  }

  /** For the end of a run. */
  unbind(): void {
    for (const breakpoint of this.all) breakpoint.bindings = [];
    this.codeSeen = [];
  }

  /** Of the threads of an earlier run, only the first has a counterpart in the new one. */
  beginRun(pid: number, earlierPid: number | undefined): void {
    for (const breakpoint of this.all) {
      breakpoint.hits = 0;
      if (breakpoint.thread === undefined || pid === earlierPid) continue;
      breakpoint.thread = breakpoint.thread === earlierPid ? pid : undefined;
      if (breakpoint.thread === undefined)
        this.owner.reporter.warn(`the thread of breakpoint ${breakpoint.id} is gone, so it now stops every thread.`);
    }
  }

  noteCode(code: Extent): void {
    this.codeSeen = [code, ...this.codeSeen.filter(({ start }) => start !== code.start)].slice(0, MOST_CODE_SEEN);
  }

  private async bind(breakpoint: Breakpoint, module: LoadedModule): Promise<void> {
    const points = codePointsAt(module, breakpoint.location);
    for (const point of points) await this.bindAt(breakpoint, module, point, false);
    if (points.length === 0 || !module.isOptimized) return;
    this.owner.reporter.warn(
      `${module.name} is optimised, so breakpoint ${breakpoint.id} misses the calls that were inlined.`,
    );
  }

  private async bindAt(
    breakpoint: Breakpoint,
    module: LoadedModule,
    wanted: CodePoint,
    hasFailed: boolean,
  ): Promise<void> {
    const { debuggee, reporter } = this.owner;
    const binding = debuggee && (await setAtOrAfter(debuggee, module, wanted, hasFailed));
    if (binding) breakpoint.bindings = [...breakpoint.bindings, binding];
    const asked = placeAt(module, wanted.token, wanted.ilOffset);
    const isByOffset = breakpoint.location.kind === 'method' && breakpoint.location.ilOffset !== undefined;
    if (binding && (binding.ilOffset === wanted.ilOffset || (!isByOffset && binding.line === asked.line))) return;
    const nameOf = ({ document, line, ilOffset }: Place): string =>
      document && !isByOffset ? `${fileName(document.path)}:${line}` : `IL offset ${ilOffset}`;
    reporter.warn(
      `the compiled code of ${asked.method} cannot stop at ${nameOf(asked)}, so breakpoint ${breakpoint.id} ` +
        (binding ? `has moved to ${nameOf(binding)}.` : 'is not set there.'),
    );
  }

  private async clear(bindings: readonly Binding[]): Promise<void> {
    const handles = bindings.map(({ handle }) => handle);
    if (handles.length > 0) await this.owner.debuggee?.host.call('clearBreakpoints', handles);
  }
}

/** Optimised code, and the IL of a Release build, can stop only at some statements. The next one is then tried. */
export async function setAtOrAfter(
  { host }: Debuggee,
  module: LoadedModule,
  { token, ilOffset: wanted }: CodePoint,
  hasFailed: boolean,
): Promise<Binding | undefined> {
  const later = module.sequencePoints(token).filter(({ ilOffset, span }) => span && ilOffset > wanted);
  for (const ilOffset of [...(hasFailed ? [] : [wanted]), ...later.map((point) => point.ilOffset)]) {
    const handle = await host.call('setBreakpoint', module.id, token, ilOffset);
    if (handle !== undefined) return { ...placeAt(module, token, ilOffset), ilOffset, handle };
  }
  return undefined;
}
