import type { Feature } from '../../dac/access/data-access.js';
import { requireFeature } from '../../heap/features.js';
import type { Command } from './command.js';
import type { Parameters } from './parameters.js';

/** As `defineCommand`, for a command that is refused, with the reason, where the program lacks a feature. */
export function defineCommandWith<P extends Parameters, Result extends object>(
  feature: Feature,
  command: Command<P, Result, 'runtime'>,
): Command<P, Result, 'runtime'> {
  return {
    ...command,
    run(input, context) {
      requireFeature(context.clr, feature);
      return command.run(input, context);
    },
  };
}
