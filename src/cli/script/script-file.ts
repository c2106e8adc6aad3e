import { closeSync, openSync, readSync } from 'node:fs';
import { resolve } from 'node:path';
import { CommandError } from '../../common/errors.js';
import { inputLines } from '../terminal/input-lines.js';
import type { Interpreter, Scope } from './interpreter.js';
import { MAX_NESTING } from '../../commands/line/tokens.js';

export async function runScriptFile(interpreter: Interpreter, path: string, scope: Scope): Promise<void> {
  // The whole file is read first, because the script's commands may write to it.
  const lines = [...linesOfFile(path)];
  const identity = resolve(path);
  if (scope.scripts.includes(identity)) throw new CommandError(`${path} runs itself, which would never end.`);
  if (scope.scripts.length >= MAX_NESTING)
    throw new CommandError(`${path} is not run: scripts are nested more than ${MAX_NESTING} deep.`);
  const { runner } = interpreter;
  const { errorPrefix } = runner;
  runner.errorPrefix = errorPrefix === undefined ? path : `${errorPrefix}: ${path}`;
  try {
    await interpreter.runScript(lines, { ...scope, scripts: [...scope.scripts, identity] });
  } finally {
    runner.errorPrefix = errorPrefix;
  }
}

export function* linesOfFile(path: string): Generator<string> {
  const descriptor = withReadError(path, () => openSync(path, 'r'));
  try {
    yield* inputLines(path, (target) => withReadError(path, () => readSync(descriptor, target)));
  } finally {
    closeSync(descriptor);
  }
}

function withReadError<T>(path: string, read: () => T): T {
  try {
    return read();
  } catch (error) {
    const { code = '', message } = error as NodeJS.ErrnoException;
    const causes: Record<string, string | undefined> = { ENOENT: 'there is no such file', EISDIR: 'it is a folder' };
    throw new CommandError(`cannot read ${path}: ${causes[code] ?? message}.`);
  }
}
