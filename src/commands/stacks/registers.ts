import { CommandError } from '../../common/errors.js';
import { hex } from '../../common/hex.js';
import { CONTEXT_LAYOUTS } from '../../minidump/context.js';
import { defineCommand } from '../framework/command.js';
import { flag } from '../framework/parameters.js';
import { currentRegisters } from '../framework/register-addresses.js';
import { asHex } from '../framework/result.js';
import { currentThread } from './current-thread.js';

const VECTOR_SIZE = 16;

export default defineCommand({
  summary: "Show the current thread's registers",
  details: ['Where the dump keeps the registers of a fault apart, those are shown for the thread that crashed.'],
  needs: 'dump',
  parameters: { verbose: flag('Also show the vector registers', 'v') },

  run({ verbose }, { session }) {
    const { architecture, pointerSize } = session.dump;
    const { osId, vectorRegisters = {} } = currentThread(session);
    const general = Object.entries(currentRegisters(session));
    if (architecture === 'unknown') {
      throw new CommandError(`the dump has no registers for thread 0x${hex(osId)}.`);
    }
    const sizes = new Map(CONTEXT_LAYOUTS[architecture].registers.map(({ name, size }) => [name, size]));
    return {
      osId,
      registers: [
        ...general.map(([name, value]) => ({ name, size: sizes.get(name) ?? pointerSize, value: asHex(value) })),
        ...Object.entries(verbose ? vectorRegisters : {}).map(([name, value]) => ({
          name,
          size: VECTOR_SIZE,
          value: asHex(value),
        })),
      ],
    };
  },

  text: ({ registers }) =>
    registers.map(({ name, size, value }) => `${name} = 0x${hex(value.value, size * 2).toUpperCase()}`),

  rows: ({ registers }) => registers,
});
