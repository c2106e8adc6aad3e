import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { download } from '../../dumps/lib/runtimes.mjs';
import { dotnetPath } from '../../dumps/lib/tools.mjs';
import { WinePrefix } from '../../dumps/lib/wine.mjs';
import { hasDotnet } from '../support/dotnet.js';
import { isExhaustive } from '../support/needs.js';
import { scratchFolder } from '../support/patched-dump.js';
import { hasWine } from '../support/wine.js';
import { windowsNodeFolder } from '../windows/host.js';
import { PAGES, pipelineOf, portableLinesOf } from './pages.js';

/** These pages tell how to work on sos, which takes Linux. */
const FOR_CONTRIBUTORS = ['docs/testing.md', 'docs/performance.md'];
const pages = PAGES.filter((page) => !FOR_CONTRIBUTORS.includes(page));

/** What one of bash, PowerShell and cmd reads in another way than the others. */
const TRAPS_OUTSIDE_QUOTES: [RegExp, string][] = [
  [/'/, 'cmd has no single quotes; use double quotes'],
  [/ #/, 'cmd has no comments; put the comment on a line of its own'],
  [/ --( |$)/, "npm's shim for PowerShell drops --"],
  [/ -\w+[.:]/, 'PowerShell splits a flag at a dot or a colon'],
  [/[,;&<(){}[\]*?^~]| @/, 'this character needs double quotes'],
  [/^\w+=/, 'each shell sets a variable in its own way'],
];
const TRAPS_ANYWHERE: [RegExp, string][] = [
  [/[$`]/, 'bash and PowerShell expand $ and the backtick'],
  [/![^ =]/, 'bash expands !; join commands with ; inside double quotes'],
  [/%[^ ]*%[^ ]*%|%\w{2,}%/, 'cmd expands %name%'],
  [/\\|""/, 'each shell has its own escapes'],
];

function trapsIn(line: string): string[] {
  const unquoted = line.replace(/"[^"]*"/g, 'quoted');
  const found = [
    ...TRAPS_OUTSIDE_QUOTES.filter(([trap]) => trap.test(unquoted)),
    ...TRAPS_ANYWHERE.filter(([trap]) => trap.test(line)),
  ];
  return found.map(([, reason]) => `${line}: ${reason}`);
}

it.each(pages)('%s uses only what bash, PowerShell and cmd read alike', (page) => {
  expect(portableLinesOf(page).flatMap(trapsIn)).toEqual([]);
});

it.each([
  "sos a.dmp 'pe'",
  'sos a.dmp "!pe"',
  'sos a.dmp "do $rax"',
  'sos a.dmp do @rax',
  'sos a.dmp x a,b',
  'sos run -- x',
])('finds the trap in %s', (line) => expect(trapsIn(line)).toHaveLength(1));

describe('a real shell passes the words of every call to sos', () => {
  const calls = pages
    .flatMap(portableLinesOf)
    .flatMap((line) => line.split(/ \| /))
    .filter((call) => call.startsWith('sos '))
    .map((call) => call.replace(/ > \S+$/, ''));
  const expected = calls.map((call) => pipelineOf(call)[0].slice(1));
  /** Each call prints its words in brackets. */
  const wordsIn = (output: string) => output.match(/«.*»/g)?.map((line) => line.slice(1, -1).split('»«'));

  it('in bash, with the history expansion of an interactive one', () => {
    const input = ['sos() { printf \'«%s»\' "$@"; echo; }', 'set -o history -H', ...calls].join('\n');
    expect(wordsIn(execFileSync('bash', { input, encoding: 'utf8', env: { PATH: process.env.PATH } }))).toEqual(
      expected,
    );
  });

  it.skipIf(!hasDotnet || !isExhaustive)("in PowerShell, through a script like npm's shim", () => {
    const folder = scratchFolder();
    writeFileSync(join(folder, 'sos.ps1'), "& printf '«%s»' $args; & printf '\\n'");
    writeFileSync(join(folder, 'calls.ps1'), calls.join('\n'));
    const pwsh = join(download('PowerShell', '7.6.10'), 'tools/net10.0/any/unix/pwsh.dll');
    const env = {
      PATH: `${folder}:${process.env.PATH}`,
      HOME: folder,
      POWERSHELL_TELEMETRY_OPTOUT: '1',
      POWERSHELL_UPDATECHECK: 'Off',
    };
    const output = execFileSync(dotnetPath(), [pwsh, '-NoProfile', '-File', 'calls.ps1'], {
      cwd: folder,
      env,
      encoding: 'utf8',
    });
    expect(wordsIn(output)).toEqual(expected);
  });

  it.skipIf(!hasWine || !isExhaustive)("in Wine's cmd, through a batch file like npm's shim", () => {
    const prefix = new WinePrefix();
    onTestFinished(() => prefix.close());
    const print = "require('fs').writeSync(1, process.argv.slice(2).map((word) => `«${word}»`).join('') + '\\n');";
    writeFileSync(join(prefix.drive, 'print.cjs'), print);
    writeFileSync(join(prefix.drive, 'sos.cmd'), `@${prefix.mount(windowsNodeFolder())}node.exe C:\\print.cjs %*\r\n`);
    writeFileSync(join(prefix.drive, 'calls.cmd'), calls.map((call) => `@call ${call}\r\n`).join(''));
    expect(wordsIn(prefix.run(['cmd', '/c', 'calls.cmd']))).toEqual(expected);
  });
});
