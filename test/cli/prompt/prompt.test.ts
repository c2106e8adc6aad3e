import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { committedDac } from '../../support/dac.js';
import { committedFixture } from '../../support/fixtures.js';
import { scratchFolder } from '../../support/patched-dump.js';
import { hasPseudoTerminal, Key, sosOnTerminal } from '../../support/pseudo-terminal.js';
import { startSymbolServer } from '../../support/symbol-server.js';

/** It prints, and then works for hours without a word. */
const SILENT = 'eeversion; .foreach (a {dh -short}) {.foreach /pS ffff (b {dominators}) {r}}';
const ENDLESS = '.foreach (a {dh -short}) {dh}';

async function open(argv: string[], environment: Record<string, string> = {}, rest?: string) {
  const sos = sosOnTerminal([...argv, '--no-progress'], environment, rest);
  onTestFinished(() => void sos.kill());
  return { ...sos, greeting: await sos.until(/sos> $/) };
}

describe.skipIf(!hasPseudoTerminal)('the prompt', () => {
  it.each(['objects', 'objects-net8'])('completes, pipes, stops at Ctrl-C and remembers, on %s', async (name) => {
    const { path, facts } = committedFixture(name);
    const { count, methodTable } = facts.groups.gen1;
    const state = scratchFolder();
    const sos = await open([path], { XDG_STATE_HOME: state });

    for (const [typed, completed] of [
      ['dumphe', /ap$/],
      [' -ty', /pe$/],
      [' Objects.Gen1I', /tem$/],
    ] as const) {
      sos.press(typed + Key.tab);
      await sos.until(completed);
    }
    const statistics = await sos.ask(' -stat');
    expect(statistics).toContain(`Total ${count} objects`);
    expect(sos.raw()).toContain('\x1b[1;36msos>');
    expect(await sos.ask(`dh -mt ${methodTable} -short | wc -l`)).toBe(`${count}\n`);
    expect(await sos.ask(`${ENDLESS} | head -1`)).toMatch(/^ +Address +MT +Size\n$/);
    expect(JSON.parse(await sos.ask('*clrstack --json')).results.length).toBeGreaterThan(facts.threads.length);

    for (const [line, hasBegun] of [
      [SILENT, /Runtime: /],
      [ENDLESS, /Address/],
      [`${ENDLESS} | (echo $((6*7)); exec sleep 999)`, /42/],
    ] as const) {
      sos.press(line + Key.enter);
      await sos.until(hasBegun);
      sos.press(Key.ctrlC);
      // The shell command may die of the signal first, which ends the command as a closed pipe does.
      await sos.until(line.includes('|') ? /sos> $/ : /Stopped\.\nsos> $/);
    }
    sos.press(`half a line${Key.ctrlC}`);
    await sos.until(/\^C\nsos> $/);
    expect(await sos.ask('dumpheap -type Gen1Item -stat')).toBe(statistics);
    expect(await sos.ask(' bpmd')).toContain('needs a live process');
    sos.press(Key.ctrlD);
    expect(await sos.ended).toBe(0);

    expect(statSync(join(state, 'sos-analyzer/history')).mode & 0o777).toBe(0o600);
    const again = await open([path], { XDG_STATE_HOME: state, NO_COLOR: '1' });
    expect(await again.ask(Key.up)).toBe(statistics);
    // eslint-disable-next-line no-control-regex
    expect(again.raw()).not.toMatch(/\x1b\[[\d;]*m/);
    again.press(`exit${Key.enter}`);
    expect(await again.ended).toBe(0);
  });

  it('follows the commands of analyze, takes pasted lines, and keeps stdout for results', async () => {
    const { path, facts } = committedFixture('objects');
    const [first, second] = facts.groups.gen2.addresses;
    const out = join(scratchFolder(), 'out.jsonl');
    const sos = await open(['analyze', path, '--format=jsonl', '-c', `do ${first}`], {}, `> ${out}`);
    sos.press([`.foreach /s (a "${second}") {`, 'do a }', `do ${first}`, Key.ctrlD].join(Key.enter));
    expect(await sos.ended).toBe(0);
    const lines = readFileSync(out, 'utf8').trim().split('\n');
    expect(lines.map((line) => JSON.parse(line).address)).toEqual([first, second, first]);
  });

  it('gives the terminal back as it was at SIGTERM', async () => {
    const sos = await open([committedFixture('objects').path], {}, '; stty -a');
    const pid = Number(await sos.ask('r | echo $PPID'));
    process.kill(pid, 'SIGTERM');
    expect(await sos.until(/icanon/)).toMatch(/ icanon/);
  });

  it('does not open for what is no dump', async () => {
    const sos = sosOnTerminal(['package.json'], {});
    expect(await sos.ended).toBe(3);
    expect(sos.raw()).not.toContain('sos>');
  });

  it('asks the symbol server again after Ctrl-C has stopped a download', async () => {
    const server = await startSymbolServer({});
    onTestFinished(server.stop);
    const argv = [committedFixture('objects').path, '--symbol-server', server.url('silent')];
    const sos = await open(argv, { HOME: scratchFolder() });
    const interruptedRequest = async () => {
      sos.press(`list mod${Key.enter}`);
      const path = await vi.waitUntil(() => server.requests().at(0), { timeout: 30_000, interval: 5 });
      sos.press(Key.ctrlC);
      await sos.until(/Stopped\.\nsos> $/);
      return path;
    };
    expect(await interruptedRequest()).toBe(await interruptedRequest());
  });

  it.skipIf(!committedDac)('keeps the DAC through Ctrl-C', async () => {
    const { path, facts } = committedFixture('objects');
    const sos = await open([path, '--engine', 'dac'], {
      HOME: scratchFolder(),
      DOTNET_ROOT: process.env.DOTNET_ROOT ?? '',
    });
    sos.press(ENDLESS + Key.enter);
    await sos.until(/Address/);
    sos.press(Key.ctrlC);
    await sos.until(/Stopped\.\nsos> $/);
    expect(await sos.ask('clrthreads')).toContain(facts.threads[0].osId.toString(16));
  });
});
