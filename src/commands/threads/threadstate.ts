import { UsageError } from '../../common/errors.js';
import { hex } from '../../common/hex.js';
import { threadStateNames } from '../../threads/thread-state.js';
import { defineCommand } from '../framework/command.js';
import { type Parser, required, tryHex } from '../framework/parameters.js';
import { asHex } from '../framework/result.js';

const asState: Parser<number> = (word) => {
  const state = tryHex(word);
  if (state === undefined || state > 0xffff_ffff) throw new UsageError(`"${word}" is not a 32-bit number in hex`);
  return state;
};

export default defineCommand({
  summary: "Name the bits of a thread's state",
  needs: 'nothing',
  parameters: { state: required(asState, 'A value from the State column of clrthreads') },

  run: ({ state }) => ({ state: asHex(state), flags: threadStateNames(state) }),

  text: ({ state, flags }) =>
    (flags.length > 0 ? flags : [`No thread states for '${hex(state.value)}'`]).map((line) => `    ${line}`),
});
