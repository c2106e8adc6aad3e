import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { ENTRIES, type Entry } from './entries.js';

const isKind = (kind: Entry['kind']) => (entry: Entry) => entry.kind === kind;

const COLUMNS: Record<string, (entry: Entry) => boolean> = {
  Heap: isKind('heap'),
  Full: isKind('full'),
  Crash: isKind('crash'),
  Mini: isKind('mini'),
  Triage: isKind('triage'),
  'Kernel core': isKind('kernel'),
  gcore: isKind('gcore'),
  'Single-file': isKind('single-file'),
  'Server GC': ({ server }) => server,
  Segments: ({ regions }) => !regions,
};

it('the support table says yes exactly where the matrix has a dump', () => {
  const page = readFileSync(new URL('../../docs/support.md', import.meta.url), 'utf8');
  const [header, , ...rows] = /^\|[^]*?\n\n/m.exec(page)![0].trim().split('\n');
  const line = (cells: string[]) => `| ${cells.join(' | ')} |`;
  const rowOf = ({ major, platform, engine }: Entry) => {
    const alike = ENTRIES.filter((entry) => entry.major === major && entry.platform === platform);
    const cells = Object.values(COLUMNS).map((shows) => (alike.some(shows) ? 'yes' : '-'));
    return line([`.NET ${major}`, platform, engine, ...cells]);
  };
  expect(header).toBe(line(['Runtime', 'Platform', 'Engine', ...Object.keys(COLUMNS)]));
  expect(rows.toSorted()).toEqual([...new Set(ENTRIES.map(rowOf))].sort());
});
