import { describe, expect, it } from 'vitest';
import { hasDotnet } from '../../support/dotnet.js';
import { freshFixture } from '../../support/fixtures.js';
import { foreignDump, isCommitted } from '../../support/foreign.js';
import { runSos, sosJson, sosText } from '../../support/run-sos.js';
import { hasShared } from '../../support/shared.js';

/** dotnet-dump lists the continuations of a task in the opposite order, and has no source lines. */
const linesOf = (text: string) =>
  text
    .split('\n')
    .map((line) => line.replace(/ \[\S+ @ \d+\]$/, '').trimEnd())
    .filter(Boolean)
    .sort();

describe.skipIf(!hasDotnet).each(['hangs@8.0', 'hangs@9.0', 'hangs-debug', 'hangs@11.0'])('dumpasync on %s', (name) => {
  it('follows each chain to its end, merged, with the line at which each method waits', async () => {
    const { path, facts, binaries } = freshFixture(name);
    const { stacks } = await sosJson(path, 'dumpasync', '--binaries', binaries);
    const own = (frames: any[]) =>
      frames.filter(({ kind, method }) => kind === 'stateMachine' && method.startsWith('Hangs.'));
    const shortName = (frame: any) => frame.method.split('.').at(-1);
    const chains = stacks.map(({ frames }: any) =>
      own(frames)
        .map((frame) => `${frame.count} ${shortName(frame)}`)
        .join(', '),
    );
    expect(chains.sort()).toEqual([
      '1 Generic',
      '1 Nap',
      '1 Offloaded, 1 Offload',
      '1 Ping, 1 Ping, 1 Ping',
      '1 Pooled, 1 UsePooled',
      '1 Produce, 1 Consume',
      '1 ReadAsync, 1 ReadAll',
      '1 Receive',
      '2 Runner, 1 Race',
      '3 Part, 1 Gather',
      '5 Charge, 5 Checkout',
    ]);
    const frames = stacks.flatMap((stack: any) => stack.frames);
    for (const frame of own(frames)) expect(frame.line, frame.method).toBe(facts.lines[shortName(frame)]);
    expect(frames.filter(({ closesCycle }: any) => closesCycle).map(shortName)).toEqual(['Ping']);
    const library = frames.filter(({ method }: any) => method?.startsWith('System.IO.StreamReader.'));
    const kind = name.endsWith('11.0') ? 'continuation' : 'stateMachine';
    expect(library.map((frame: any) => [shortName(frame), frame.kind])).toEqual([
      ['ReadBufferAsync', kind],
      ['ReadToEndAsyncInternal', kind],
    ]);
  });

  it('folds the library’s methods with Just My Code', async () => {
    const { path, binaries } = freshFixture(name);
    const text = await sosText(path, '!dumpasync -type ReadAll', '--binaries', binaries, '!mode jmc 1');
    expect(text).toMatch(/\[External code: \d+ frames\]\n +\w+ \w+ \(0\) Hangs\.Chains\+<ReadAll>/);
    expect(text).not.toMatch(/\) System\./);
  });
});

describe.skipIf(!hasDotnet)('dumpasync', () => {
  const fixture = () => freshFixture('hangs-debug');

  it("prints dotnet-dump's stacks and counts", async () => {
    const { path, ask } = fixture();
    const commands = [
      '--type Gather',
      '--type Offloaded',
      '--type Checkout --coalesce',
      '--stats --type Hangs.Chains+<C',
    ];
    const answers = ask(commands.map((flags) => `dumpasync ${flags}`));
    for (const [index, flags] of commands.entries()) {
      const text = await sosText(path, `dumpasync ${flags}${flags.includes('coalesce') ? '' : ' -all'}`);
      expect(linesOf(text), flags).toEqual(linesOf(answers[index]));
    }
  });

  it('shows the variables of the stack that holds an object', async () => {
    const { path, facts } = fixture();
    const { stacks } = await sosJson(path, `dumpasync -addr ${facts.objects.pending} -fields`);
    expect(stacks).toHaveLength(1);
    const checkout = stacks[0].frames.at(-1);
    expect(checkout.address).toBe(facts.objects.pending);
    expect(checkout.fields).toContainEqual(expect.objectContaining({ name: 'order', value: 0 }));
  });

  it('names the thread that is blocked on a task, and shows completed tasks only when asked', async () => {
    const { path, facts } = fixture();
    expect(await sosText(path, `dumpasync -addr ${facts.objects.promise}`)).toMatch(/blocks thread .* "task waiter"/);
    expect(await runSos([path, `dumpasync -addr ${facts.objects.done}`])).toMatchObject({ status: 1 });
    expect(await sosText(path, `dumpasync -c -addr ${facts.objects.done}`)).toContain('(RanToCompletion)');
  });

  it('has taskstate agree with the program', async () => {
    const { path, facts } = fixture();
    expect(Object.keys(facts.statuses)).toHaveLength(5);
    for (const [name, status] of Object.entries(facts.statuses)) {
      expect(await sosText(path, `tks ${facts.objects[name]}`)).toBe(`${status}\n`);
    }
    expect(await sosText(path, 'taskstate -v 73728')).toBe('WaitingToRun\n');
    expect(await runSos([path, `taskstate ${facts.objects.left}`])).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('is not a task'),
    });
    expect(await runSos([path, 'taskstate'])).toMatchObject({ status: 2 });
  });
});

for (const file of ['shop-8.0-win-x64.dmp', 'shop-10.0-win-x64.dmp']) {
  it.skipIf(!isCommitted(file) && !hasShared)(`gives dotnet-dump's stacks for ${file}, or merges them`, async () => {
    const { path, answer } = foreignDump(file);
    expect(linesOf(await sosText(path, 'dumpasync -all'))).toEqual(linesOf(answer('dumpasync')));
    const { stacks } = await sosJson(path, 'dumpasync');
    expect(stacks.map(({ frames }: any) => frames.map(({ count, method }: any) => [count, method]))).toEqual([
      [
        [1, null],
        [25, 'Shop.Program.CallBank'],
        [25, 'Shop.Program.Charge'],
      ],
    ]);
  });
}
