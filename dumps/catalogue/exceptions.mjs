// The first generation is large enough that no collection moves what the facts name.
const roomy = { DOTNET_GCgen0size: '4000000' };
const limited = { ...roomy, DOTNET_GCHeapHardLimit: '2000000' };
// What the GC of a container with 64 MiB sets for itself: 75% of that.
const contained = { ...roomy, DOTNET_GCTotalPhysicalMemory: '4000000' };
const optimised = { ...roomy, DOTNET_TieredCompilation: '0' };

const endingIn = (how, env = roomy) => ({ program: 'exceptions', args: [how], crash: true, env });
const each = (hows, env) => Object.fromEntries(hows.map((how) => [`exceptions-${how}`, endingIn(how, env)]));

export default {
  ...each(['unhandled', 'async-void', 'aggregate', 'null', 'inlined', 'finalizer', 'initializer']),
  ...each(['failfast', 'failfast-exception', 'assert', 'debug-assert']),
  ...each(['overflow', 'segv', 'wild', 'abort']),
  ...each(['oom', 'oom-survived', 'oom-too-long'], limited),
  ...each(['oom-wrapped'], contained),
  'exceptions-inlined-optimised': endingIn('inlined', optimised),
  'exceptions-main': { ...endingIn('unhandled'), args: ['unhandled', 'main'] },
  // The main thread takes the signal, so the dump is complete when its call of kill returns.
  'exceptions-killed': { ...endingIn('killed'), args: ['killed', 'main'] },
  'exceptions-handler': { ...endingIn('handler'), crash: false },
  'exceptions-alive': { ...endingIn('alive', limited), crash: false },
};
