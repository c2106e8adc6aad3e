import type { Address } from '../../common/hex.js';
import { isUserMethod } from '../../code/user-code.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { flag } from '../framework/parameters.js';
import { grouped } from '../framework/text.js';

export const JUST_MY_CODE = flag('Fold the frames that are not your own code, as after "mode jmc 1"');

/** The frames that are shown, and each run of the others as an array. */
export function foldExternal<Frame extends object>(
  frames: Iterable<Frame>,
  isShown: (frame: Frame) => boolean,
): (Frame | Frame[])[] {
  const items: (Frame | Frame[])[] = [];
  for (const frame of frames) {
    const last = items.at(-1);
    if (isShown(frame)) items.push(frame);
    else if (Array.isArray(last)) last.push(frame);
    else items.push([frame]);
  }
  return items;
}

export function externalText({ length }: readonly object[]): string {
  return `[External code: ${grouped(length)} ${length === 1 ? 'frame' : 'frames'}]`;
}

/** Up to the `count`th frame. Folded frames do not count. */
export function firstFrames<Frame extends { readonly ip: Address; readonly methodDesc?: Address }>(
  clr: ManagedProcess,
  frames: readonly Frame[],
  count: number | undefined,
  justMyCode: boolean,
): readonly Frame[] {
  if (!count) return frames;
  let counted = 0;
  const last = frames.findIndex(
    ({ methodDesc = 0 }) => (!justMyCode || isUserMethod(clr, methodDesc)) && ++counted === count,
  );
  return last < 0 ? frames : frames.slice(0, last + 1);
}
