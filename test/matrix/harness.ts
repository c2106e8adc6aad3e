// Runs every subject on every entry. A subject is a function in subjects.ts that declares tests for one entry.
import { readFileSync } from 'node:fs';
import { afterAll, describe } from 'vitest';
import { runtimePack } from '../../dumps/lib/runtimes.mjs';
import type { ManagedProcess } from '../../src/heap/managed-process.js';
import { hasDotnet } from '../support/dotnet.js';
import { freshFixture } from '../support/fixtures.js';
import { foreignDump, hasForeignDump, pdbFolderOf, shopBinaries } from '../support/foreign.js';
import { isExhaustive } from '../support/needs.js';
import { openProcess } from '../support/open-process.js';
import { type Run, runSos, sosJson, sosText } from '../support/run-sos.js';
import { hasWine } from '../support/wine.js';
import { ENTRIES, type Entry, EXHAUSTIVE_ONLY } from './entries.js';
import { SUBJECTS } from './subjects.js';
import { hasShared } from '../support/shared.js';

export interface MatrixDump {
  path: string;
  /** What `--binaries` is given; empty unless the entry needs it, or is a foreign heap dump. */
  binaries: string[];
  /** What the program reported. Undefined for a foreign dump. */
  facts?: any;
  /** The commands in a foreign dump's reference text. */
  commands: string[];
  /** What dotnet-dump printed. On a fresh dump each new command costs a second, so prefer `dac`. */
  answer(command: string): string;
  run(command: string, ...options: string[]): Promise<Run>;
  /** These two fail on a status other than 0, and on anything in stderr. */
  text(command: string, ...options: string[]): Promise<string>;
  json(command: string, ...options: string[]): Promise<any>;
  /** The dump as `auto` opens it. One session serves all subjects, and the harness closes it. */
  clr(): Promise<ManagedProcess>;
  /** The same on the dac engine. Fresh dumps only. */
  dac(): Promise<ManagedProcess>;
}

export interface MatrixEntry extends Entry {
  /** The dump of a fixture of the catalogue (`stacks`), made on first use: call it in a test. A foreign entry has only its own. */
  dump(fixture: string): MatrixDump;
  /**
   * A foreign heap dump lacks the runtime's precompiled and native code, and fetching its files takes the .NET SDK. A 32-bit
   * dump lacks most of that code unless the whole one is in ../shared.
   */
  lacksRuntimeFiles: boolean;
}

export type Subject = (entry: MatrixEntry) => void;

/** The runtimes of the foreign heap dumps, by major version. */
const SHOP_RUNTIMES = { 8: '8.0.31', 9: '9.0.20', 10: '10.0.12', 11: '11.0.0' };

/** Declares one part of the matrix. Each part is a test file, so that they run side by side. */
export function declareMatrix(part: number, parts: number): void {
  for (const entry of ENTRIES.filter((_, index) => index % parts === part - 1)) {
    const lacks = whatIsLacking(entry);
    const title =
      entry.source === 'foreign' ? entry.name : entry.name.startsWith('@') ? entry.name : `@sdk${entry.name}`;
    describe.skipIf(lacks)(lacks ? `${title} (needs ${lacks})` : title, () => {
      const closers: (() => Promise<void>)[] = [];
      afterAll(() => Promise.all(closers.map((close) => close())));
      const dumps = new Map<string, MatrixDump>();
      const dump = (fixture: string) => {
        const key = entry.source === 'fresh' ? fixture : '';
        if (!dumps.has(key)) dumps.set(key, openDump(entry, fixture, closers));
        return dumps.get(key)!;
      };
      for (const subject of SUBJECTS)
        subject({
          ...entry,
          dump,
          lacksRuntimeFiles: entry.platform === 'win-x86' ? !hasShared : isForeignHeap(entry) && !hasDotnet,
        });
    });
  }
}

function whatIsLacking({ source, name, platform, kind, needsBinaries }: Entry): string | undefined {
  if (EXHAUSTIVE_ONLY.has(name) && !isExhaustive) return 'SOS_TEST_EXHAUSTIVE=1';
  if (source === 'foreign' && !hasForeignDump(name)) return 'the folder ../shared, or a script in dumps/foreign';
  if ((source === 'fresh' || needsBinaries) && !hasDotnet) return 'the .NET SDK';
  if (source === 'fresh' && platform === 'win-x64' && !hasWine) return 'Wine';
  if (kind === 'kernel' && readFileSync('/proc/sys/kernel/core_pattern', 'utf8').trim() !== 'core')
    return 'a core_pattern of "core"';
  return undefined;
}

const isForeignHeap = ({ source, kind }: Entry) => source === 'foreign' && kind === 'heap';

function locate(entry: Entry, fixture: string) {
  if (entry.source === 'fresh') {
    const { binaries, ...dump } = freshFixture(fixture + entry.name);
    return { ...dump, commands: [], binaries: entry.needsBinaries ? [binaries] : [] };
  }
  if (entry.platform === 'win-x86') return { ...foreignDump(entry.name), binaries: [pdbFolderOf(entry.name)] };
  const runtime = isForeignHeap(entry) && hasDotnet ? [runtimePack(SHOP_RUNTIMES[entry.major], entry.platform)] : [];
  const binaries = entry.needsBinaries ? [shopBinaries, ...runtime] : runtime;
  return { ...foreignDump(entry.name), binaries };
}

function openDump(entry: Entry, fixture: string, closers: (() => Promise<void>)[]): MatrixDump {
  const located = locate(entry, fixture);
  const { path, binaries } = located;
  const flags = binaries.flatMap((folder) => ['--binaries', folder]);
  const sessionOn = (engine: 'auto' | 'dac') => {
    let opening: Promise<ManagedProcess> | undefined;
    return () =>
      (opening ??= openProcess(path, engine, binaries).then(({ session, clr }) => {
        closers.push(() => session.close());
        return clr;
      }));
  };
  return {
    ...located,
    run: (command, ...options) => runSos([path, ...flags, ...options, command]),
    text: (command, ...options) => sosText(path, command, ...flags, ...options),
    json: (command, ...options) => sosJson(path, command, ...flags, ...options),
    clr: sessionOn('auto'),
    dac: sessionOn('dac'),
  };
}
