import { describe, expect, it } from 'vitest';
import { parseCommand } from '../../../src/commands/line/parse-command.js';
import { UsageError } from '../../../src/common/errors.js';

describe('the line of one command', () => {
  it.each([
    ['dumpheap -type "My Order" -stat', 'dumpheap', { type: 'My Order', stat: true, short: false }],
    [' sos !DH -type=List<Order>;\n', 'dumpheap', { type: 'List<Order>' }],
    ['do 0000`7f00', 'dumpobj', { object: 0x7f00 }],
    ['p Name == "a; b" || !Done -depth 2', 'print', { expression: 'Name == "a; b" || !Done', depth: 2 }],
    ['print "a > 1"', 'print', { expression: 'a > 1' }],
    ['help .foreach', 'help', { command: '.foreach' }],
  ])('parses %j', async (line, name, input) => {
    expect(await parseCommand(line)).toMatchObject({ name, input });
  });

  it('needs no space after x', async () => {
    expect(await parseCommand('x/4xg 7f00')).toEqual(await parseCommand('x /4xg 7f00'));
  });

  it.each([
    ['', 'holds no command'],
    ['threads; modules', 'more than one command'],
    ['threads\nmodules', 'more than one command'],
    ['!threads !modules', 'more than one command'],
    ['threads | wc', '"|" is script syntax'],
    ['.foreach (o {dh -short}) {do o}', '".foreach" is script syntax'],
    ['*bt', '"*" is script syntax'],
    ['~*e bt', '"~*e" is script syntax'],
    ['thread apply all bt', '"thread apply all" is script syntax'],
    ['<script.sos', '"<" is script syntax'],
    ['>script.sos', '">" is script syntax'],
    ['quit', '"quit" is script syntax'],
    ['do -', 'stdin only on the command line'],
    ['dh -h', 'Run "help dumpheap"'],
    ['dh -shrot', 'Did you mean -short?'],
  ])('refuses %j', async (line, message) => {
    await expect(parseCommand(line)).rejects.toThrow(UsageError);
    await expect(parseCommand(line)).rejects.toThrow(message);
  });
});
