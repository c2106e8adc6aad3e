import { defineCommand } from '../framework/command.js';
import { asAddress, required } from '../framework/parameters.js';
import { asHex } from '../framework/result.js';
import { wrongAddress } from '../../session/locate.js';
import { errorsText, verify } from './corruptions.js';

export default defineCommand({
  summary: 'Check one object and its references for corruption',
  needs: 'runtime',
  parameters: { object: required(asAddress, "The object's address") },

  run({ object }, { clr }) {
    const verification = verify(clr, { range: { start: object, end: object + 1 } });
    if (verification.objectCount === 0) throw wrongAddress(clr, object, 'an object');
    return { object: asHex(object), ...verification };
  },

  *text(result) {
    const { object, errors, isComplete } = result;
    if (errors.length === 0 && !isComplete) return yield* [`object ${object.toJSON()} could not be verified`];
    yield* errorsText(result);
    yield errors.length === 0
      ? `object ${object.toJSON()} is a valid object`
      : `${errors.length} error${errors.length === 1 ? '' : 's'} detected.`;
  },

  csvRows: ({ errors }) => errors,
});
