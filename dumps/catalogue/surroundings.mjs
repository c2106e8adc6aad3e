const program = 'surroundings';

export default {
  surroundings: { program },
  'surroundings-second-runtime': { program, args: ['second-runtime'] },
  'surroundings-conservative': { program, env: { DOTNET_gcConservative: '1' }, resume: true },
  'surroundings-later-gc': { program, runtime: '9.0', env: { DOTNET_GCPath: './libclrgc-later.so' } },
  'surroundings-filtered': { program, runtime: '9.0', kind: 'kernel', args: ['no-headers'] },
  'surroundings-composite': {
    program,
    kind: 'kernel',
    properties: { RuntimeIdentifier: 'linux-x64', PublishReadyToRun: true, PublishReadyToRunComposite: true },
  },
};
