export default {
  // Unoptimised, each frame is 32 bytes whatever the timing of tiered compilation.
  overflow: { program: 'overflow', crash: true, env: { DOTNET_TC_CallCountingDelayMs: 'fffff' } },
};
