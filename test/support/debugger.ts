import { join } from 'node:path';
import { dumpsFolder } from '../../dumps/lib/cache.mjs';
import { freshFixture } from './fixtures.js';
import { runSos } from './run-sos.js';

export const DEBUGGER_FIXTURES = ['debugger', 'debugger@8.0'];
export const debuggerSources = join(dumpsFolder, 'programs', 'debugger');

/** Runs commands one after another on a dump of the debugger program. */
export function debuggerOn(name: string) {
  const fixture = () => freshFixture(name);
  const run = (commands: string[], ...options: string[]) =>
    runSos([fixture().path, '--binaries', fixture().binaries, ...options, ...commands.map((command) => `!${command}`)]);
  const succeed = async (commands: string[], ...options: string[]) => {
    const { status, stdout, stderr } = await run(commands, ...options);
    if (status !== 0 || stderr) throw new Error(`"${commands.join('; ')}" ended with status ${status}: ${stderr}`);
    return stdout;
  };
  return {
    fixture,
    run: (...commands: string[]) => run(commands),
    text: (...commands: string[]) => succeed(commands),
    /** The last command's document. */
    json: async (...commands: string[]) => JSON.parse((await succeed(commands, '--json')).split(/^(?=\{)/m).at(-1)!),
  };
}
