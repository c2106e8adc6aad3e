// Which events stop the program or are printed. The choices last from one run to the next.
import type { Debuggee } from './debuggee.js';

export type LoadEvent = 'class' | 'module' | 'thread';
export type PrintedEvent = 'ModuleLoads' | 'ClassLoads' | 'ThreadEvents' | 'AppDomainLoads' | 'LoggingMessages';

export interface ExceptionRule {
  /** The whole name of a class, or its end after a dot or a plus. A generic class is named without its arguments. */
  readonly type: string;
  readonly includesDerived: boolean;
  readonly stops: boolean;
}

export class ExceptionFilter {
  rules: readonly ExceptionRule[] = [];

  /** `stopsAtOthers` decides for the exceptions that no rule names. */
  constructor(public stopsAtOthers: boolean) {}

  get canStop(): boolean {
    return this.stopsAtOthers || this.rules.some(({ stops }) => stops);
  }

  setAll(stops: boolean): void {
    this.stopsAtOthers = stops;
    this.rules = [];
  }

  add(rule: ExceptionRule): void {
    this.rules = [...this.rules.filter(({ type }) => type !== rule.type), rule];
  }

  /** `classes` has the exception's class and then its bases. The latest rule for the nearest of them decides. */
  stopsAt(classes: readonly string[]): boolean {
    for (const [depth, name] of classes.entries()) {
      const rule = this.rules.findLast((each) => (depth === 0 || each.includesDerived) && isNamed(name, each.type));
      if (rule) return rule.stops;
    }
    return this.stopsAtOthers;
  }
}

export function isNamed(className: string, written: string): boolean {
  const plain = (name: string): string => `.${name.replace(/`\d+|<.*>/g, '').replace(/[+/]/g, '.')}`;
  return plain(className).endsWith(plain(written));
}

export class EventFilters {
  readonly firstChance = new ExceptionFilter(false);
  readonly unhandled = new ExceptionFilter(true);
  readonly stopping = new Set<LoadEvent>();
  readonly printed = new Set<PrintedEvent>();
  /** Hears a line for each event that is printed. */
  onPrint?: (line: string) => void;

  get wantsClasses(): boolean {
    return this.stopping.has('class') || this.printed.has('ClassLoads');
  }

  print(kind: PrintedEvent, line: string): void {
    if (this.printed.has(kind)) this.onPrint?.(line);
  }

  /** Has the runtime send only the events that are wanted, because each one stops all threads. Call it after a change. */
  async applyTo(debuggee: Debuggee | undefined): Promise<void> {
    if (!debuggee) return;
    const { host, modules } = debuggee;
    await host.call('reportForeignExceptions', this.firstChance.canStop);
    await host.call('reportLogMessages', this.printed.has('LoggingMessages'));
    await host.call('reportClassLoads', [...modules.keys()], this.wantsClasses);
  }
}
