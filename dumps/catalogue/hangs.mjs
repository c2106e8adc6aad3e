const program = 'hangs';

export default {
  hangs: { program, args: ['stuck'] },
  // Every method is compiled once, with all optimisations, and may take the library's code into its own.
  'hangs-optimised': { program, args: ['stuck'], env: { DOTNET_TieredCompilation: '0' } },
  'hangs-debug': { program, args: ['stuck'], properties: { Configuration: 'Debug' } },
  'hangs-calm': { program, args: ['calm'] },
};
