export default {
  // With no memory set aside near the runtime, code lands far enough away to need jump stubs.
  // The program restarts itself, without the options of its first command line.
  stubs: { program: 'stubs', twin: true, env: { DOTNET_InitialExecMemoryPercent: '0', DOTNET_ROLL_FORWARD: 'Major' } },
};
