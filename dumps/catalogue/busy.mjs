const program = 'busy';

export default {
  busy: { program },
  'busy-hijack': { program, args: ['hijack'] },
  'busy-crash': { program, args: ['crash'], crash: true },
};
