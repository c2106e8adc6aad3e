export default {
  // With no memory set aside near the runtime, code lands far enough away to need jump stubs.
  stubs: { program: 'stubs', twin: true, env: { DOTNET_InitialExecMemoryPercent: '0' } },
};
