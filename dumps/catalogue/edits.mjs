export default {
  edits: {
    program: 'edits',
    // One build serves every runtime, because compiling the edits takes seconds.
    properties: { Net: '8.0' },
    env: {
      DOTNET_ROLL_FORWARD: 'Major',
      DOTNET_MODIFIABLE_ASSEMBLIES: 'debug',
      CORECLR_ENABLE_PROFILING: '1',
      CORECLR_PROFILER: '{5f0c1d52-6b7e-4a39-9c48-0e2a7d31b6f4}',
      CORECLR_PROFILER_PATH: './libprofiler.so',
    },
  },
};
