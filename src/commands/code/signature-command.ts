import { CommandError, DataError } from '../../common/errors.js';
import { prefixedHex } from '../../common/hex.js';
import { nameSources } from '../../code/il/il.js';
import { moduleHolding } from '../../code/il/method-il.js';
import type { NameSources } from '../../images/il/ildasm-formatter.js';
import type { Command } from '../framework/command.js';
import { defineCommandWith } from '../framework/requiring.js';
import { asAddress, optional, required } from '../framework/parameters.js';
import { asHex, hexOrNull } from '../framework/result.js';
import { wrongAddress } from '../../session/locate.js';

/** A signature does not say how long it is. */
const LONGEST_SIGNATURE = 1 << 16;

const parameters = {
  signature: required(asAddress, 'Its address'),
  module: optional(asAddress, 'The module whose tokens it uses; by default the one in which it lies'),
};

export type SignatureCommand = Command<typeof parameters, { signature: string }, 'runtime'>;

export function signatureCommand(
  summary: string,
  decode: (blob: Buffer, sources: NameSources) => string,
): SignatureCommand {
  return defineCommandWith('il', {
    summary,
    needs: 'runtime',
    parameters,

    run(input, { clr }) {
      const module = input.module ? clr.types.module(input.module) : moduleHolding(clr, input.signature);
      if (input.module && !module) throw wrongAddress(clr, input.module, 'a module');
      const bytes = Buffer.alloc(LONGEST_SIGNATURE);
      const blob = bytes.subarray(0, clr.memory.read(input.signature, bytes));
      if (blob.length === 0) throw wrongAddress(clr, input.signature, 'a signature');
      try {
        const signature = decode(blob, nameSources(clr, module));
        return { address: asHex(input.signature), module: hexOrNull(module?.address), signature };
      } catch (error) {
        if (!(error instanceof DataError)) throw error;
        throw new CommandError(`${prefixedHex(input.signature)} cannot be decoded: ${error.message}.`);
      }
    },

    text: ({ signature }) => [signature],
  });
}
