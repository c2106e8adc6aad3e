import { needsLiveProcess } from '../../commands/foreign-commands.js';
import type { Command } from '../../commands/framework/command.js';
import { UsageError } from '../../common/errors.js';
import { argumentsOf, type CommandRunner, type View } from './command-runner.js';
import { defaultOptions, extractOptions } from '../options/global-options.js';
import { type CommandStatement, parseSteps, type Statement, type Step } from './statements.js';
import { fillInVariables } from './variables.js';
import { isUnfinished, plainWord, tokensOf } from '../../commands/line/tokens.js';

const LONGEST_BLOCK_LINES = 1000;

/** What a statement inherits from those around it. */
export interface Scope {
  readonly view: View;
  /** The scripts that are being run, outermost first. */
  readonly scripts: readonly string[];
  /** The variables of the enclosing `.foreach` loops, with their current words. */
  readonly variables: ReadonlyMap<string, string>;
  /** Wraps a command so that its results name their scope, such as the thread of a `*` loop. */
  readonly decorate: (command: Command) => Command;
}

/** Runs `work` with its output going to a shell command. */
export type PipeTo = (shellCommand: string, view: View, work: (view: View) => Promise<void>) => Promise<void>;

/** Runs statements. The code for loops and script files is loaded only when such a statement runs. */
export class Interpreter {
  hasExited = false;
  readonly outermost: Scope;

  constructor(readonly runner: CommandRunner) {
    this.outermost = { view: runner.view, scripts: [], variables: new Map(), decorate: (command) => command };
  }

  /** The steps must have passed `checkSteps`. */
  async runSteps(steps: readonly Step[], scope: Scope, pipeTo?: PipeTo): Promise<void> {
    const { transcript } = this.runner;
    for (const { statement, source, shellCommand } of steps) {
      if (this.hasExited) return;
      if (scope.scripts.length === 0) {
        transcript.log(`> ${source}\n`);
        if (statement.kind !== 'exit' && !(statement.kind === 'command' && statement.name === '>'))
          transcript.record(source);
      }
      const work = (view: View): Promise<void> => this.execute([statement], { ...scope, view });
      await (shellCommand && pipeTo ? pipeTo(shellCommand, scope.view, work) : work(scope.view));
      this.runner.reporter.forgetWarnings();
    }
  }

  async runScript(lines: Iterable<string>, scope: Scope): Promise<void> {
    for (const text of logicalLines(lines)) {
      await this.runLine(text, scope);
      if (this.hasExited) return;
    }
  }

  runLine(line: string, scope: Scope, pipeTo?: PipeTo): Promise<void> {
    return this.runner.reportingErrors(async () => {
      const { steps, optionWords } = await parseSteps(tokensOf(line));
      const runWideOption = optionWords.find((word) => /^--(?!(json|format|help)\b)/i.test(word));
      if (runWideOption) throw new UsageError(`${runWideOption} holds for a whole run: give it on the command line.`);
      const { format, wantsHelp } = extractOptions(optionWords, {
        ...defaultOptions(),
        format: scope.view.format,
      }).options;
      const stepsToRun = wantsHelp ? await helpSteps(steps) : steps;
      checkSteps(stepsToRun, pipeTo !== undefined, this.runner.debugger !== undefined);
      await this.runSteps(stepsToRun, { ...scope, view: { ...scope.view, format } }, pipeTo);
    });
  }

  async execute(statements: readonly Statement[], scope: Scope): Promise<void> {
    for (const statement of statements) {
      if (!this.hasExited) await this.runner.reportingErrors(() => this.executeOne(statement, scope));
    }
  }

  private async executeOne(statement: Statement, scope: Scope): Promise<void> {
    switch (statement.kind) {
      case 'command':
        return this.runner.run(boundToScope(statement, scope), scope.view);
      case 'foreach':
        return (await import('./foreach.js')).runForeach(this, statement, scope);
      case 'everyThread':
        return (await import('./every-thread.js')).runOnEveryThread(this, statement.body, scope);
      case 'include':
        return (await import('./script-file.js')).runScriptFile(this, statement.path, scope);
      case 'exit':
        this.hasExited = true;
    }
  }
}

export function boundToScope(statement: CommandStatement, { variables, decorate }: Scope): CommandStatement {
  const words = statement.hasVariables ? fillInVariables(statement, variables) : statement.words;
  return { ...statement, command: decorate(statement.command), words };
}

/** Finds usage errors before anything runs, so that the user does not wait for the first commands to learn of one. */
export function checkSteps(steps: readonly Step[], canPipe: boolean, hasDebugger = false): void {
  for (const { statement, shellCommand } of steps) {
    if (shellCommand !== undefined && !canPipe)
      throw new UsageError('| runs a shell command only at the prompt. Elsewhere, pipe the output of sos itself.');
    if (shellCommand === '') throw new UsageError('a shell command is missing after |.');
    checkStatement(statement, hasDebugger);
  }
}

function checkStatement(statement: Statement, hasDebugger: boolean): void {
  if (statement.kind === 'everyThread') checkStatement(statement.body, hasDebugger);
  if (statement.kind === 'command' && statement.command.needs === 'debugger' && !hasDebugger)
    throw needsLiveProcess(statement.name);
  if (statement.kind === 'command' && !statement.hasVariables) argumentsOf(statement);
  if (statement.kind !== 'foreach') return;
  for (const inner of [...(typeof statement.input === 'string' ? [] : statement.input), ...statement.body])
    checkStatement(inner, hasDebugger);
}

/** The steps that replace these when `--help` is given: `help` for the first command. */
export async function helpSteps(steps: readonly Step[]): Promise<Step[]> {
  const topics = { foreach: '.foreach', everyThread: '*', include: '<', exit: 'exit' };
  const names = steps
    .slice(0, 1)
    .map(({ statement }) => (statement.kind === 'command' ? statement.name : topics[statement.kind]));
  return (await parseSteps(['help', ...names].map(plainWord))).steps;
}

/** Leaves out comments, and joins the lines of a `.foreach` that spans several lines. */
function* logicalLines(lines: Iterable<string>): Generator<string> {
  let pending: string[] = [];
  for (const line of lines) {
    if (isComment(line)) continue;
    pending.push(line);
    if (pending.length < LONGEST_BLOCK_LINES && isUnfinished(pending.join('\n'))) continue;
    yield pending.join('\n');
    pending = [];
  }
  if (pending.length > 0) yield pending.join('\n');
}

export function isComment(line: string): boolean {
  return /^\s*(#|\$\$(\s|$))/.test(line);
}
