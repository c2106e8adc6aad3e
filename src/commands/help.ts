import { usageOf } from './framework/arguments.js';
import { defineCommand } from './framework/command.js';
import { describeParameters, type Explanation, explanationText } from './framework/explanation.js';
import { type InputSchema, inputSchemaOf } from './framework/input-schema.js';
import { asText, optional } from './framework/parameters.js';
import { heading, type Text } from './framework/text.js';
import { COMMAND_GROUPS, type CommandEntry, findCommand } from './registry.js';
import { SYNTAX_TOPICS } from './scripts/syntax.js';

interface CommandHelp extends Explanation {
  readonly name: string;
  readonly group: string;
  /** Absent for the syntax of scripts. */
  readonly inputSchema?: InputSchema;
}

export default defineCommand({
  summary: 'List the commands, or explain one',
  needs: 'nothing',
  parameters: { command: optional(asText, 'The command to explain') },

  async run({ command }): Promise<{ commands: CommandHelp[] }> {
    const topics = SYNTAX_TOPICS.map(({ names: [name, ...aliases], ...rest }) => ({
      name,
      aliases,
      group: 'Scripts',
      ...rest,
      parameters: [],
    }));
    const wanted = command?.replace(/^!/, '').toLowerCase();
    const topic = topics.find(({ name, aliases }) => [name, ...aliases].some((known) => known === wanted));
    if (topic) return { commands: [topic] };
    const only = command === undefined ? undefined : findCommand(command);
    const described = Object.entries(COMMAND_GROUPS).flatMap(([group, entries]) =>
      entries.filter((entry) => entry === (only ?? entry)).map((entry) => describe(entry, group)),
    );
    return { commands: [...(await Promise.all(described)), ...(only ? [] : topics)] };
  },

  text: ({ commands }, { command }): Text =>
    command === undefined ? overview(commands) : explanationText(commands[0]),
  rows: ({ commands }): CommandHelp[] => commands,
});

async function describe(entry: CommandEntry, group: string): Promise<CommandHelp> {
  const [name, ...aliases] = entry.names;
  const { summary, details = [], parameters } = (await entry.load()).default;
  return {
    name,
    aliases,
    group,
    summary,
    usage: usageOf(name, parameters),
    details,
    parameters: describeParameters(parameters, 'sos'),
    inputSchema: inputSchemaOf(parameters),
  };
}

function* overview(commands: readonly CommandHelp[]): Text {
  for (const group of Object.keys(COMMAND_GROUPS)) {
    const members = commands.filter((command) => command.group === group);
    yield heading(group);
    yield {
      kind: 'summary',
      rows: members.map(({ name, aliases, summary }) => [[name, ...aliases].join(', '), summary]),
    };
    yield '';
  }
  yield '"help <command>" explains a command, and "sos --help" the options.';
}
