import { main } from './main.js';
import { processTerminal } from './process-terminal.js';

/** What the bundle of the command line exports. */
export async function run(argv: readonly string[]): Promise<void> {
  process.exitCode = await main(argv, processTerminal);
}
