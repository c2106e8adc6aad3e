import { mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished, vi } from 'vitest';
import { build, commandLine } from '../../dumps/lib/build.mjs';
import { cachePath, cached } from '../../dumps/lib/cache.mjs';
import { exactVersion, installRuntime } from '../../dumps/lib/runtimes.mjs';
import { DebugSource } from '../../src/cli/live/debug-source.js';
import { defaultOptions } from '../../src/cli/options/global-options.js';
import type { DebugRequest } from '../../src/cli/options/debug-request.js';
import { CommandRunner } from '../../src/cli/script/command-runner.js';
import { Interpreter } from '../../src/cli/script/interpreter.js';
import { TerminalReporter } from '../../src/cli/terminal/terminal-reporter.js';
import { privateProcesses, until } from './private-processes.js';
import type { Run } from './run-sos.js';

export interface Build {
  /** A folder of dumps/programs; `stepping` by default. */
  program?: string;
  configuration?: 'Debug' | 'Release';
  /** Such as `9.0`; by default the SDK's own runtime. */
  runtime?: string;
}

/** The command that starts a program. One build for .NET 8 serves every runtime, and has an apphost beside it. */
export function liveCommand({ program = 'stepping', configuration = 'Debug', runtime }: Build = {}): string[] {
  const spec = {
    program,
    runtime: '8.0',
    properties: { Configuration: configuration, RollForward: 'Major', UseAppHost: true },
  };
  const [dotnet, app] = commandLine({ ...spec, runtime: undefined }, build(spec));
  if (!runtime) return [dotnet, app];
  const version = exactVersion(runtime);
  const root = cached(cachePath('installations', version), (folder: string) => {
    mkdirSync(folder, { recursive: true });
    installRuntime(version, folder);
  });
  return [join(root, 'dotnet'), app];
}

/** The line that ends in `// [mark]`, and its place as `break` takes it. */
export function marked(mark: string, program = 'stepping'): { line: number; place: string } {
  const folder = join('dumps/programs', program);
  for (const file of readdirSync(folder).filter((name) => name.endsWith('.cs'))) {
    const lines = readFileSync(join(folder, file), 'utf8').split('\n');
    const line = lines.findIndex((text) => text.endsWith(`// [${mark}]`)) + 1;
    if (line > 0) return { line, place: `${file}:${line}` };
  }
  throw new Error(`no line is marked [${mark}]`);
}

/** `sos debug` inside the test's own process. It ends with the test. Nothing runs until the command `run` or `attach`. */
export function liveSos(program: string[] = [], request: Partial<DebugRequest> = {}) {
  const processes = privateProcesses();
  const stdout = join(processes.folder, 'output.txt');
  let run = { stdout: '', stderr: '' };
  const terminal = {
    writeOut: (bytes: Uint8Array) => void (run.stdout += Buffer.from(bytes).toString()),
    writeError: (text: string) => void (run.stderr += text),
    readIn: () => 0,
    isTerminal: { in: false, out: false, error: false },
    environment: {},
  };
  const reporter = new TerminalReporter(terminal);
  const options = defaultOptions();
  const source = new DebugSource(
    { options, program: [], commands: [], readsMoreCommands: true, mayOptimize: false, stdout, ...request },
    terminal,
    reporter,
  );
  const [input, output] = source.debugger.program!.stdio!;
  const environment = { ...process.env, ...processes.environment };
  source.debugger.program = { command: program, environment, folder: processes.folder, stdio: [input, output, output] };
  const interpreter = new Interpreter(new CommandRunner(source, request.options ?? options, terminal, reporter));
  onTestFinished(() => interpreter.runner.close());

  async function ask(line: string): Promise<Run> {
    run = { stdout: '', stderr: '' };
    reporter.status = 0;
    interpreter.runner.forgetMessages();
    await interpreter.runLine(line, interpreter.outermost);
    return { status: reporter.status, ...run };
  }

  /** The text of commands, which must succeed. */
  async function text(line: string): Promise<string> {
    const { status, stdout, stderr } = await ask(line);
    if (status !== 0) throw new Error(`"${line}" ended with status ${status}: ${stderr}`);
    return stdout;
  }

  const json = async (line: string): Promise<any> => JSON.parse(await text(`${line} --json`));
  return {
    debugger: source.debugger,
    processes,
    ask,
    text,
    json,
    /** The line of the stop that a command leads to. */
    line: async (line: string): Promise<number> => (await json(line)).frame?.line,
    /** The value that `print` shows. */
    value: async (expression: string): Promise<string> => (await text(`print ${expression}`)).trim().split(' = ')[1],
    /** What the launched program has written to stdout and stderr. */
    output: () => readFileSync(stdout, 'utf8'),
    /** Starts a program without the debugger, and waits for its first lines. */
    async startAlone(command: string[], ready = /tick 1 /) {
      const started = processes.start(command);
      await until(() => ready.test(started.stdout));
      return started;
    },
  };
}

/** Waits until a program has printed more, which shows that it runs. */
export async function expectRunning(program: { stdout: string }): Promise<void> {
  const lines = () => program.stdout.split('\n').length;
  const before = lines();
  await vi.waitUntil(() => lines() > before + 10, { timeout: 30_000, interval: 20 });
}
