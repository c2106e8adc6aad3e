import { readFileSync } from 'node:fs';
import { Ajv } from 'ajv';
import { describe, expect, it } from 'vitest';
import { REPORT_FORMATS, writeReport } from '../../src/output/report/write-report.js';
import { Sink } from '../../src/output/sink.js';
import { canLook, runningWatched } from '../support/live.js';
import { runSos } from '../support/run-sos.js';

describe.skipIf(!canLook)('triage of a running process', () => {
  it('tells a spinning and a stuck thread from a busy worker and from threads that wait by design', async () => {
    const { pid, facts } = await runningWatched(['work']);
    const { status, stdout } = await runSos(['triage', '--pid', String(pid), '--json', '--fail-on', 'warning']);
    const report = JSON.parse(stdout);
    const [{ findings, observations, invocation }] = report.dumps;
    const at = ({ osId, line }) => ({ threads: [{ osId }], location: { line } });
    expect([status, invocation]).toEqual([5, `sos --pid ${pid}`]);
    expect(findings).toMatchObject([
      { kind: 'lock-contention' },
      { kind: 'spinning-thread', ...at(facts.threads.Spin) },
      { kind: 'stuck-thread', ...at(facts.threads.LockedOut), cpuMs: 0 },
    ]);
    expect(findings[1].cpuMs).toBeGreaterThan(0);
    const { unmoved } = observations.find(({ kind }) => kind === 'thread-progress');
    expect(unmoved.flatMap(({ group }) => group.osIds)).toContain(facts.threads.Idle.osId);

    const schema = JSON.parse(readFileSync('schema/triage.schema.json', 'utf8'));
    const validate = new Ajv({ allErrors: true, allowUnionTypes: true, strictTypes: false }).compile(schema);
    expect([validate(report), validate.errors]).toEqual([true, null]);
    const completeness = { isPartial: false, warnings: [] };
    for (const format of REPORT_FORMATS) {
      let text = '';
      const sink = new Sink((bytes) => (text += Buffer.from(bytes).toString()));
      await writeReport(report, sink, { format, overviews: new Map(), completeness, hasColour: false });
      expect(text).toContain('1 thread spins in Watched.Program.Spin');
      expect(text).toContain('1 thread is stuck in Watched.Program.LockedOut');
    }
  });
});
