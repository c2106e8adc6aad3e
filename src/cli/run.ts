import { main } from './main.js';
import { processTerminal } from './process-terminal.js';

/** What the bundle of the command line exports. Gives the exit status. */
export function run(argv: readonly string[]): Promise<number> {
  return main(argv, processTerminal);
}
