import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { build, commandLine } from '../../dumps/lib/build.mjs';
import { specNamed } from '../../dumps/lib/catalogue.mjs';
import { askWatched, watchedSpec } from '../../dumps/lib/watched.mjs';
import { hasDotnet } from './dotnet.js';
import { privateProcesses, until } from './private-processes.js';

export const canLook = hasDotnet && process.platform === 'linux' && process.arch === 'x64';

/** Runs a fixture's program until the test ends. `before` are the words of a command that starts it. */
export async function runningFixture(
  name: string | object,
  before: (app: string) => string[] = () => [],
  variables = {},
) {
  const { folder, environment, start } = privateProcesses();
  const spec = typeof name === 'string' ? specNamed(name) : name;
  const app = join(folder, 'app');
  cpSync(build(spec), app, { recursive: true });
  const program = start([...before(app), ...commandLine(spec, app)], { ...spec.env, ...variables });
  await until(() => /^FACTS .*\n/m.test(program.stdout));
  const facts = JSON.parse(/^FACTS (.*)/m.exec(program.stdout)![1]);
  return { program, pid: program.pid, facts, app, folder, environment, start };
}

/** Runs dumps/programs/watched. `ask` has it add an item, and gives its report. */
export async function runningWatched(modes: string[] = [], before?: (app: string) => string[]) {
  const running = await runningFixture(watchedSpec(2500, ...modes), before);
  const { program } = running;
  return { ...running, ask: () => askWatched(program.child, () => program.stdout) };
}
