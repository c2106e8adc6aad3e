// Writes docs/commands.md from the commands' declarations. With --check, fails if that file is out of date.
import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';

const FILE = 'docs/commands.md';

const escaped = (text) => text.replace(/[|<*]|^>/g, '\\$&');

function section({ name, aliases, summary, usage, details, parameters }) {
  const rows = parameters.map(({ syntax, help }) => `| \`${syntax}\` | ${escaped(help)} |`);
  return [
    `### ${escaped(name)}`,
    [`${summary}.`, ...details].map(escaped).join(' ') +
      (aliases.length > 0 ? ` Also called ${aliases.map((alias) => `\`${alias}\``).join(', ')}.` : ''),
    `    ${usage}`,
    ...(rows.length > 0 ? [['| | |', '|---|---|', ...rows].join('\n')] : []),
  ];
}

const sos = (...words) => execFileSync(process.execPath, ['dist/sos.cjs', ...words], { encoding: 'utf8' }).trimEnd();

const subcommands = [...sos('--help').matchAll(/^sos (?!analyze|help)(\w+)/gm)].map(([, name]) => name);
/** The global options are on another page. */
const ownHelp = (name) => sos('help', name).replace(/\n\nGlobal options:[^]*/, '');

const { commands } = JSON.parse(sos('help', '--json'));
const link = (name) => (/\w/.test(name) ? `[${name}](#${name.replace('.', '').replace(' ', '-')})` : `\`${name}\``);
const groups = [...new Set(commands.map(({ group }) => group))];
const members = (group) => commands.filter((command) => command.group === group);
const text = `${[
  '# Commands',
  'This is what `sos help <command>` prints. `npm run docs` writes it from the declarations in `src`.',
  [
    `- **Subcommands**: ${subcommands.map((name) => link(`sos ${name}`)).join(', ')}`,
    ...groups.map(
      (group) =>
        `- **${group}**: ${members(group)
          .map(({ name }) => link(name))
          .join(', ')}`,
    ),
  ].join('\n'),
  '## Subcommands',
  'These come first on the command line, and all other commands after a dump. Those that read dumps also take the [global options](command-line.md#options).',
  ...subcommands.flatMap((name) => [`### sos ${name}`, `\`\`\`text\n${ownHelp(name)}\n\`\`\``]),
  ...groups.flatMap((group) => [`## ${group}`, ...members(group).flatMap(section)]),
].join('\n\n')}\n`;

if (!process.argv.includes('--check')) writeFileSync(FILE, text);
else if (readFileSync(FILE, 'utf8') !== text) {
  console.error(`${FILE} is out of date: run "npm run docs".`);
  process.exitCode = 1;
}
