import { defineCommand } from '../framework/command.js';
import { oneOf, optional } from '../framework/parameters.js';

export default defineCommand({
  summary: 'Show or set Just My Code for all stacks',
  details: ['With "mode jmc 1", stacks fold the frames that are not your own code, and up and down pass over them.'],
  needs: 'dump',
  parameters: {
    name: optional(oneOf({ jmc: 'jmc', JustMyCode: 'jmc' }), 'jmc'),
    value: optional(oneOf({ 0: false, 1: true, off: false, on: true }), '1 or 0'),
  },

  run({ value }, { session }) {
    if (value !== undefined) session.justMyCode = value;
    return { justMyCode: session.justMyCode };
  },

  text: ({ justMyCode }) => [
    justMyCode ? 'jmc=1: stacks fold what is not your own code' : 'jmc=0: stacks show every frame',
  ],
});
