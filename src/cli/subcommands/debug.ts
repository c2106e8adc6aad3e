import { asText, flag, option, optional, repeatable } from '../../commands/framework/parameters.js';
import { UsageError } from '../../common/errors.js';
import type { DebugRequest } from '../options/debug-request.js';
import { asProcessId } from '../options/process-id.js';
import { asPath, defineSubcommand } from './subcommand.js';

export default defineSubcommand({
  details: [
    'A launched program stops at its entry point. Commands come from the prompt, from stdin or from -c, and every command',
    'for dumps works at a stop. When sos ends in any way, a launched program is ended and an attached one runs on.',
    'Options of sos come before the program, whose arguments are all the words after its name. It needs Linux x64.',
  ],
  parameters: {
    program: {
      ...repeatable(optional(asText, 'A .dll or an executable, and its arguments')),
      takesRest: true,
    },
    attach: option(
      'PID',
      asProcessId,
      'Attach to this process, which stands still whenever the debugger has stopped it',
    ),
    command: repeatable(option('COMMAND', asText, 'Run this command, and end after the last; repeatable', 'c')),
    interactive: flag('After the commands of -c, read more from the prompt or stdin', 'i'),
    optimize: flag("Let the JIT optimise the program's own code, which hides variables and some lines"),
    stdin: option('FILE', asPath, "The program's input"),
    stdout: option('FILE', asPath, "Where the program's output is added"),
  },
  wrongArguments: 'name a program or --attach',

  run({ program, attach: pid, command: commands, interactive, optimize, stdin, stdout }, { options }) {
    if (pid !== undefined && program.length > 0) throw new UsageError('name a program or --attach, and not both.');
    const readsMoreCommands = interactive || commands.length === 0;
    const request = { options, program, pid, commands, readsMoreCommands, mayOptimize: optimize, stdin, stdout };
    return Promise.resolve<DebugRequest>(request);
  },
});
