const program = 'locks';

const env = {
  // The server GC has threads of its own, which no managed Thread stands for.
  DOTNET_gcServer: '1',
  DOTNET_GCHeapCount: '2',
  DOTNET_GCDynamicAdaptationMode: '0',
  // Keeps the compiler's thread from ending when it is idle.
  DOTNET_TC_BackgroundWorkerTimeoutMs: 'fffff',
};

export default {
  locks: { program, env },
};
