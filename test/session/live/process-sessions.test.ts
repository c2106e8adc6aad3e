import { describe, expect, it } from 'vitest';
import { execute } from '../../../src/commands/execute.js';
import { pdbOf } from '../../../src/code/sources/method-symbols.js';
import { AnswerReporter } from '../../../src/common/reporter.js';
import { ProcessSessions } from '../../../src/session/live/process-sessions.js';
import { canLook, runningFixture } from '../../support/live.js';
import { procFile } from '../../../src/processes/process-table.js';
import { until } from '../../support/private-processes.js';

describe.skipIf(!canLook)('sessions on a process that another has stopped', () => {
  it('reads stacks with lines, lays bytes over memory, and keeps PDBs and metadata for the next stop', async () => {
    const { program, pid, facts } = await runningFixture('spins');
    const { osId, line } = facts.threads.Stuck;
    await until(() => procFile(pid, `task/${osId}/stat`)!.includes(') S '));
    program.child.kill('SIGSTOP');
    await until(() => procFile(pid, `task/${osId}/stat`)!.includes(') T '));
    const reporter = new AnswerReporter();
    const sessions = new ProcessSessions(pid, { engine: 'builtin', binaries: [] }, reporter);
    const kept = [];
    for (const rax of [1n, 2n]) {
      const session = sessions.atStop({ registersOf: (id) => (id === pid ? { rax } : undefined) });
      const clr = await session.openRuntime();
      expect(session.dump.threads[0].registers).toEqual({ rax });
      const { data } = await execute({ reporter, openSession: async () => session }, 'where', {}, { thread: osId });
      expect(data.frames).toContainEqual(expect.objectContaining({ line }));
      const module = clr.access.modules.list().find(({ path }) => /spins\.dll$/i.test(path))!;
      kept.push({ pdb: pdbOf(clr, module.address), metadata: clr.images.metadata(module), base: module.imageBase });
      await session.close();
    }
    expect(kept[1].pdb).toBeDefined();
    expect(kept[1].pdb).toBe(kept[0].pdb);
    expect(kept[1].metadata).toBe(kept[0].metadata);

    const patched = sessions.atStop({ overlays: [{ address: kept[0].base + 1, bytes: Buffer.from('!') }] });
    expect(patched.memory.bytes(kept[0].base, 2).toString()).toBe('M!');
    await patched.close();
    expect(() => patched.dump.memory.read(kept[0].base, new Uint8Array(1))).toThrow(`process ${pid} has been closed`);
    sessions.close();
  });
});
