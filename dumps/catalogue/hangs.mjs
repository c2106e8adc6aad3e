const program = 'hangs';

export default {
  hangs: { program, args: ['stuck'] },
  // Every method, the library's too, is compiled once with all optimisations, so inlining leaves few frames.
  'hangs-optimised': { program, args: ['stuck'], env: { DOTNET_TieredCompilation: '0', DOTNET_ReadyToRun: '0' } },
  'hangs-debug': { program, args: ['stuck'], properties: { Configuration: 'Debug' } },
  'hangs-tangled': { program, args: ['tangled'] },
  'hangs-calm': { program, args: ['calm'] },
};
