const program = 'locks';

export default {
  // The server GC has threads of its own, which no managed Thread stands for.
  locks: { program, env: { DOTNET_gcServer: '1', DOTNET_GCHeapCount: '2', DOTNET_GCDynamicAdaptationMode: '0' } },
  'locks-mini': { program, kind: 'mini' },
};
