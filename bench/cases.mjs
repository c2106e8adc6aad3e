// What is timed. `sos` and `peer` give each tool's command from the dump's facts. The tools agree when the lines that
// match `rows` have the same captured groups, in the same order unless `anyOrder`.
const ADDRESS = /^\s*0*([0-9a-f]{6,16})\s*$/;
const STAT_ROW = /^\s*0*([0-9a-f]{6,16})\s+([\d,]+)\s+([\d,]+) (.*\S)/;

export const cases = [
  { name: 'stat', sos: () => 'dumpheap -stat', peer: () => 'dumpheap -stat', rows: STAT_ROW, anyOrder: true },
  { name: 'short', sos: () => 'dumpheap -gen 2 -short', peer: () => 'dumpheap -gen gen2 -short', rows: ADDRESS },
];
