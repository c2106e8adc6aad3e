const program = 'objects';

const GENERATIONS = ['gen0', 'gen1', 'gen2', 'loh', 'poh', 'foh'];

function heapCommands({ groups, objects }, answer) {
  const segments = [...answer('eeheap -gc').matchAll(/^\s+([0-9a-f]{12,16})(?:\s+[0-9a-f]{12,16}){3}/gm)];
  // dumpheap refuses 0x in a range.
  const sorted = groups.gen2.addresses.map((address) => address.slice(2)).sort();
  return [
    '',
    '-stat',
    '-short',
    '-strings',
    '-strings -stat',
    '-thinlock',
    '-stat -bycount',
    '-type Objects.',
    '-type Objects. -stat',
    '-type Gen1Item',
    '-type Gen1Item -short',
    '-type System.String -stat',
    '-type Free',
    `-mt ${groups.gen2.methodTable}`,
    `-mt ${objects.intArray.methodTable} -short`,
    '-min 1000',
    '-max 24 -stat',
    '-min 100 -max 200 -short',
    '-heap 0 -stat',
    `${sorted[10]} ${sorted[20]}`,
    `-short ${sorted[10]} ${sorted[20]}`,
    ...segments.map(([, segment]) => `-segment ${segment} -short`),
    ...GENERATIONS.flatMap((generation) => [`-gen ${generation} -short`, `-gen ${generation} -stat`]),
  ].map((flags) => `dumpheap ${flags}`.trim());
}

function record(facts, answer) {
  const objects = Object.values(facts.objects);
  const arrays = objects.filter((object) => object.elements);
  const types = [...objects, ...Object.values(facts.types), ...Object.values(facts.statics)];
  const addresses = [
    ...objects.map((object) => object.address),
    ...Object.values(facts.groups).map((group) => group.addresses[0]),
  ];
  return [
    ...heapCommands(facts, answer),
    ...addresses.flatMap((address) => [`dumpobj ${address}`, `gcwhere ${address}`]),
    ...arrays.flatMap(({ address }) => [`dumparray ${address}`, `dumparray -details ${address}`]),
    `dumparray -start 2 -length 3 ${facts.objects.intArray.address}`,
    ...Object.values(facts.structs).map(({ methodTable, address }) => `dumpvc ${methodTable} ${address}`),
    ...types.flatMap(({ methodTable }) => [`dumpmt ${methodTable}`, `dumpclass ${methodTable}`]),
    'eeheap -gc',
    'eeversion',
    'modules',
    'threads',
    'clrthreads',
    'clrmodules',
  ];
}

export default {
  objects: { program, twin: true, committed: true, keep: ['Objects.dll', 'Objects.pdb'], record },
  'objects-net8': {
    program,
    runtime: '8.0',
    committed: true,
    record: () => ['dumpheap -stat', 'dumpheap -gen gen2 -short'],
  },
  // Without the last two, the runtime may start with a single heap.
  'objects-server': {
    program,
    twin: true,
    env: { DOTNET_gcServer: '1', DOTNET_GCHeapCount: '2', DOTNET_GCDynamicAdaptationMode: '0' },
  },
  'objects-segments': { program, twin: true, env: { DOTNET_GCName: 'libclrgc.so' } },
  'objects-full': { program, kind: 'full' },
  'objects-mini': { program, kind: 'mini' },
};
