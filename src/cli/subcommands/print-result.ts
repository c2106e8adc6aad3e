import type { Command } from '../../commands/framework/command.js';
import type { Parameters } from '../../commands/framework/parameters.js';
import { createRenderer } from '../../output/create-renderer.js';
import { Sink } from '../../output/sink.js';
import type { SubcommandContext } from './subcommand.js';
import { hasColour } from '../terminal/terminal-reporter.js';

/** Prints what a subcommand found, in the format that was asked for. */
export function printResult<Result extends object>(
  { options, terminal, reporter }: SubcommandContext,
  name: string,
  result: Result,
  layout: Pick<Command<Parameters, Result>, 'text' | 'rows'>,
): void {
  const sink = new Sink((bytes) => terminal.writeOut(bytes));
  const rendering = { name, command: layout, isRepeated: false, hasColour: hasColour(terminal, 'out') };
  const renderer = createRenderer(options.format, sink, rendering);
  reporter.clearProgress();
  renderer.render({ result, input: {}, completeness: () => reporter.answer.completeness });
  renderer.end();
  sink.flush();
}
