// The requests of a service mostly wait at a few places, so each request has the number of a chain that is shown once.
import { durationText } from '../../common/duration.js';
import { type AwaitKind, awaitTargetText } from '../../bcl/waiting/await-target.js';
import type { Waiter } from '../../bcl/waiting/waiters.js';
import type { FrameEvidence } from '../../triage/evidence/evidence-types.js';
import { framesOfWaiter } from '../../triage/evidence/waiters.js';
import { flag } from '../framework/parameters.js';
import { counted, heading, type Text } from '../framework/text.js';
import { externalText, foldExternal } from '../shared/just-my-code.js';

export const FULL_CHAINS = flag('Show every frame of the chains, and not only those of your own code');

export interface ChainRow {
  readonly number: number;
  readonly count: number;
  readonly waitsFor: AwaitKind;
  readonly host: string | null;
  /** The async methods, innermost first, and then the stack of the thread if there is one. */
  readonly frames: readonly FrameEvidence[];
}

export class ChainList {
  private readonly byLook = new Map<string, ChainRow>();

  /** Gives the number of the waiter's chain. Chains are equal if they are in the program's own code. */
  add(waiter: Waiter): number {
    const { kind: waitsFor, pool } = waiter.target;
    const frames = framesOfWaiter(waiter);
    const own = frames.filter(({ isUserCode }, index) => isUserCode || index === 0);
    const look = [waitsFor, pool?.host, ...own.map(({ method, line }) => `${method}:${line}`)].join('\n');
    const row = this.byLook.get(look) ?? {
      number: this.byLook.size + 1,
      count: 0,
      waitsFor,
      host: pool?.host ?? null,
      frames,
    };
    this.byLook.set(look, { ...row, count: row.count + 1 });
    return row.number;
  }

  get rows(): ChainRow[] {
    return [...this.byLook.values()];
  }
}

export function ageCell(ageMs: number | null): string {
  return ageMs === null ? '' : durationText(ageMs);
}

export function* chainsText(chains: readonly ChainRow[], isFull: boolean): Text {
  for (const { number, count, waitsFor, host, frames } of chains) {
    const state = waitsFor === 'running' ? 'running' : `waiting for ${awaitTargetText(waitsFor, host)}`;
    yield* ['', heading(`Chain ${number}: ${counted(count, 'request')}, ${state}`)];
    const showsAll = isFull || !frames.some(({ isUserCode }) => isUserCode);
    for (const frame of foldExternal(frames, (each) => showsAll || each.isUserCode || each === frames[0])) {
      if (Array.isArray(frame)) yield `  ${externalText(frame)}`;
      else yield `  ${frame.method}${frame.file === null ? '' : ` [${frame.file} @ ${frame.line}]`}`;
    }
  }
}
