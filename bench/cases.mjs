// What is timed. `sos` and `peer` give each tool's command from the dump's facts. The tools agree when the lines that
// match `rows` have the same captured groups, in the same order unless `anyOrder`. `shows` is what the program's own
// facts say that the output of sos must hold.
const ADDRESS = /^\s*0*([0-9a-f]{6,16})\s*$/;
const STAT_ROW = /^\s*0*([0-9a-f]{6,16})\s+([\d,]+)\s+([\d,]+) (.*\S)/;
/** The tools differ on a few of the runtime's own objects: see docs/differences.md. */
const OWN_STAT_ROW = /^\s*0*([0-9a-f]{6,16})\s+([\d,]+)\s+([\d,]+) (LargeHeap\..*)/;

const digits = ({ address }) => address.slice(2);
const objsize = ({ root }) => `objsize -stat ${digits(root)}`;
const gcroot = ({ far }) => `gcroot ${digits(far)}`;
const both = (command) => ({ sos: command, peer: command });
const stat = { ...both(() => 'dumpheap -stat'), rows: STAT_ROW, anyOrder: true, isQuick: true };

export const cases = [
  { name: 'stat', ...stat },
  { name: 'stat-clrmd', ...stat, tool: 'ClrMD' },
  { name: 'short', sos: () => 'dumpheap -gen 2 -short', peer: () => 'dumpheap -gen gen2 -short', rows: ADDRESS },
  {
    name: 'objsize',
    ...both(objsize),
    rows: STAT_ROW,
    anyOrder: true,
    shows: ({ reachableFromRoot }) => `Total ${reachableFromRoot.toLocaleString('en-US')} objects`,
  },
  { name: 'gcroot', ...both(gcroot), rows: /^Found (\d+) unique roots/, shows: ({ far }) => `-> ${digits(far)} ` },
  { name: 'live', ...both(() => 'dumpheap -stat -live'), rows: OWN_STAT_ROW, anyOrder: true },
  // SOS has nothing like it, so it is held against the nearest thing.
  { name: 'dominators', sos: () => 'dominators', peer: objsize, shows: () => 'Live heap: ' },
  { name: 'stat-small', ...stat, objects: 15_000 },
  // It has a dump of its own, and no peer.
  {
    name: 'nativeheap',
    spec: { name: 'bench-native', program: 'native', args: ['million'], kind: 'heap' },
    sos: () => 'nativeheap',
    shows: () => 'Total 1,00',
  },
];

const largeHeap = (objects, env) => ({
  name: `bench-${objects}`,
  program: 'large-heap',
  args: [String(objects)],
  kind: 'heap',
  timeoutSeconds: 1800,
  ...env,
});
const shape = (name) => () => ({
  name: `bench-${name}`,
  program: 'shapes',
  kind: 'heap',
  args: [name],
  timeoutSeconds: 1800,
});

/** The heaps that the cases can run on, as specs of fixtures. */
export const shapes = {
  tree: (objects) => largeHeap(objects),
  server: (objects) => largeHeap(objects, { env: { DOTNET_gcServer: '1', DOTNET_GCDynamicAdaptationMode: '0' } }),
  ...Object.fromEntries(['types', 'list', 'referrers', 'threads', 'array'].map((name) => [name, shape(name)])),
};
