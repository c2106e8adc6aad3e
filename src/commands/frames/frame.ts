import { CommandError } from '../../common/errors.js';
import { memoize } from '../../common/memo.js';
import { suggestion } from '../../common/suggest.js';
import { endMatcher } from '../../common/wildcards.js';
import { methodLabel } from '../../code/methods.js';
import { defineCommand } from '../framework/command.js';
import { asText, optional } from '../framework/parameters.js';
import { type NumberedFrame, numberedFrames } from '../../threads/stacks/numbered-frames.js';
import { currentFrame } from './current-frame.js';
import { chooseFrame, chosenFrameText, describeFrame } from './frame-rows.js';

export default defineCommand({
  summary: 'Show the current frame, or choose it by number or method',
  details: [
    'A name is Method or Type.Method, and may have * and ?. It chooses the innermost frame of that method;',
    'failing that, of a lambda or local function in it.',
  ],
  needs: 'runtime',
  parameters: { frame: optional(asText, 'Its number in "where", or a name') },

  run({ frame: wanted }, { session, clr }) {
    const current = currentFrame(session, clr);
    if (wanted === undefined) return describeFrame(session, current);
    const frames = numberedFrames(current.thread);
    if (!/^#?\d+$/.test(wanted)) return chooseFrame(session, frameNamed(frames, wanted));
    const frame = frames.at(Number(wanted.replace('#', '')));
    if (!frame) throw new CommandError(`there is no frame ${wanted}: the frames are 0 to ${frames.length - 1}.`);
    return chooseFrame(session, frame);
  },

  text: chosenFrameText,
  rows: ({ frame }) => [frame],
});

/** Without parameters, type arguments and arity. The method of top-level statements is Main. */
function plainName(label: string): string {
  return label
    .replace(/\(.*/s, '')
    .replace('<Main>$', 'Main')
    .replace(/`\d+|\[\[.*?\]\](?=\.|$)/g, '');
}

/** The method in whose source a name lies: `Cart+<Pay>d__3.MoveNext` and `Cart+<>c.<Pay>b__3_0` are in `Cart.Pay`. */
function enclosingName(name: string): string {
  return name.replace(/(?:\+<>c\w*)?[+.]<+([^<>]+)>[bdg].*/, '.$1');
}

/** The name that the source gives a method, an async method or iterator, or a local function. */
function writtenName(name: string): string {
  if (/\+<[^<>]+>d__\d+\.MoveNext$/.test(name)) return enclosingName(name);
  return name.replace(/(?:\+<>c\w*)?[+.]<+[^<>]+>g__([^|]+).*/, '.$1');
}

function frameNamed(frames: readonly NumberedFrame[], wanted: string): NumberedFrame {
  const labels = frames.map(({ thread, methodDesc }) => methodLabel(thread.clr, methodDesc));
  const matches = endMatcher(wanted);
  const isItself = (label: string): boolean => [label, plainName(label), writtenName(plainName(label))].some(matches);
  const isInside = (label: string): boolean => matches(enclosingName(plainName(label)));
  for (const test of [isItself, isInside]) {
    const index = labels.findIndex(memoize(test));
    if (index >= 0) return frames[index];
  }
  const names = [...new Set(labels)].map((label) => writtenName(plainName(label)).replace(/.*\./, ''));
  throw new CommandError(`no frame of this thread is in "${wanted}".${suggestion(wanted, names)} "where" lists them.`);
}
