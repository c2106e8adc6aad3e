const program = 'roots';

function record({ objects, finalization }) {
  const { tree, holder, fork, listHead, collectibleInstance, dependentKey, structArray } = objects;
  const addresses = Object.entries(objects)
    .filter(([name]) => name !== 'longList')
    .map(([, { address }]) => address);
  return [
    ...['', '-stat', '-stat -perdomain', '-type Dependent', '-type RefCounted'].map((flags) => `gchandles ${flags}`),
    ...['', '-stat', '-short', '-allReady', '-allReady -short', `-mt ${finalization.registered[0].methodTable}`].map(
      (flags) => `finalizequeue ${flags}`,
    ),
    ...addresses.map((address) => `gcroot ${address}`),
    ...[tree, holder, fork, listHead, collectibleInstance, dependentKey].map(
      ({ address }) => `objsize -stat ${address}`,
    ),
    `objsize ${tree.address}`,
    `pathto ${holder.address} ${structArray.address}`,
    `listnearobj ${holder.address}`,
    `verifyobj ${holder.address}`,
    `dumpobjgcrefs ${holder.address}`,
    ...['-stat', '-stat -live', '-stat -dead', '-strings -stat'].map((flags) => `dumpheap ${flags}`),
    'gcheapstat',
    'gcheapstat -inclUnrooted',
    'verifyheap',
    'analyzeoom',
    'eeheap',
    'eeheap -loader',
    'clrthreads',
    'clrstack -all',
  ].map((command) => command.trim());
}

const server = { DOTNET_gcServer: '1', DOTNET_GCHeapCount: '2' };

export default {
  roots: { program, resume: true, twin: true, committed: true, keep: ['Roots.dll', 'Roots.pdb'], record },
  'roots-server': { program, resume: true, env: { ...server, DOTNET_GCDynamicAdaptationMode: '0' } },
  // DATAS starts with one heap in use and a handle table for each processor. dotnet-dump crashes on this one's stacks.
  'roots-datas': {
    program,
    args: ['thrown-filter'],
    resume: true,
    env: { DOTNET_gcServer: '1', DOTNET_GCDynamicAdaptationMode: '1' },
  },
  'roots-rare': { program, args: ['rare'], resume: true },
  'roots-oom': { program, args: ['oom'], env: { DOTNET_GCHeapHardLimit: '8000000' } },
};
