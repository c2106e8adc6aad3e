import { setTimeout as sleep } from 'node:timers/promises';

const SETTLE_MS = 500;

export default {
  spins: {
    program: 'spins',
    earlier: true,
    async exercise(_, program, takeEarlierDump) {
      await sleep(SETTLE_MS);
      takeEarlierDump();
      program.child.stdin.write('\n');
      return {};
    },
  },
};
