import { CommandError } from '../../common/errors.js';
import { reportedStackOf } from '../../threads/stacks/frames.js';
import { isUserMethod } from '../../code/user-code.js';
import { type Command, defineCommand } from '../framework/command.js';
import { asCount, optional } from '../framework/parameters.js';
import { numberedFrames } from '../../threads/stacks/numbered-frames.js';
import { currentFrame } from './current-frame.js';
import { chooseFrame, chosenFrameText } from './frame-rows.js';

function moveCommand(toward: 'caller' | 'callee'): Command {
  return defineCommand({
    summary: `Go to the current frame's ${toward}`,
    details: ['After "mode jmc 1", only the frames of your own code count.'],
    needs: 'runtime',
    parameters: { count: optional(asCount, 'By this many frames, or as far as there are any') },

    run({ count = 1 }, { session, clr }) {
      const current = currentFrame(session, clr);
      const frames = numberedFrames(current.thread);
      const ahead = toward === 'caller' ? frames.slice(current.number + 1) : frames.slice(0, current.number).reverse();
      const stops = ahead.filter(({ methodDesc }) => !session.justMyCode || isUserMethod(clr, methodDesc));
      if (toward === 'caller' && stops.length < count) reportedStackOf(clr, current.thread.record.osId);
      if (stops.length === 0 && count > 0) {
        throw new CommandError(
          `frame ${current.number} has no ${toward}${ahead.length > 0 ? ' in your own code' : ''}.`,
        );
      }
      return chooseFrame(session, stops.slice(0, count).at(-1) ?? current);
    },

    text: chosenFrameText,
    rows: ({ frame }) => [frame],
  });
}

export const up = moveCommand('caller');
export const down = moveCommand('callee');
