// The first generation is large enough that no collection moves what the facts name.
const env = { DOTNET_GCgen0size: '4000000' };
const limited = { ...env, DOTNET_GCHeapHardLimit: '8000000' };

const ENDINGS = ['unhandled', 'async-void', 'aggregate', 'null', 'failfast', 'failfast-exception', 'assert'];
const MORE_ENDINGS = ['debug-assert', 'overflow', 'segv', 'wild', 'abort', 'killed'];
const OUT_OF_MEMORY = ['oom', 'oom-wrapped', 'oom-survived', 'oom-too-long'];

const endingIn = (how, env) => [`exceptions-${how}`, { program: 'exceptions', args: [how], crash: true, env }];

export default {
  ...Object.fromEntries([...ENDINGS, ...MORE_ENDINGS].map((how) => endingIn(how, env))),
  ...Object.fromEntries(OUT_OF_MEMORY.map((how) => endingIn(how, limited))),
  'exceptions-main': { program: 'exceptions', args: ['unhandled', 'main'], crash: true, env },
  'exceptions-alive': { program: 'exceptions', args: ['alive'], env: limited },
};
