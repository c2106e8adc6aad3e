const windows = {
  program: 'windows',
  platform: 'win-x64',
  runtime: '10.0',
  env: { DOTNET_ThreadPool_UseWindowsThreadPool: '1' },
};

const crashing = (how) => ({ ...windows, args: ['crash', how], crash: true, kind: 'full' });

export default {
  windows,
  'windows-overflow': crashing('overflow'),
  'windows-native-thread': crashing('native-thread'),
  // The heap takes 4.5 GiB, more than the 32-bit offsets in a heap dump's list of memory can reach.
  'windows-huge': { ...windows, args: ['keep', '18'], timeoutSeconds: 900 },
};
