const program = 'stacks';

function record({ threads }) {
  const on = (name, ...commands) => commands.map((command) => `setthread -t ${threads[name].osId}; ${command}`);
  return [
    'clrstack -all',
    'clrstack -all -r',
    'clrstack -all -a',
    'threads',
    'clrthreads',
    'clrthreads -live',
    'clrthreads -special',
    'syncblk',
    'syncblk -all',
    'dumpheap -thinlock',
    'dumpexceptions',
    ...on('nested-catch', 'pe', 'pe -nested', 'pe -lines'),
    ...on('values', 'dso', 'registers'),
  ];
}

export default {
  stacks: { program, committed: true, keep: ['Stacks.dll', 'Stacks.pdb'], record },
  'stacks-crash': { program, args: ['crash'], crash: true },
  'stacks-suspended': { program, args: ['suspended'] },
};
