import { describe, expect, it } from 'vitest';
import { hasDotnet } from '../../support/dotnet.js';
import { freshFixture } from '../../support/fixtures.js';
import { isExhaustive } from '../../support/needs.js';
import { runSos, sosJson, sosText } from '../../support/run-sos.js';
import { triageFixture } from '../../support/triage.js';

const memberOf = ({ type, field }) => `${type}.${field}`;
const countsOf = ({ items }) => Object.fromEntries(items.map(({ name, count }) => [name, count]));
const placeOf = ({ type, method, file, line }) => ({
  method: expect.stringContaining(`${type}.${method}(`),
  file: expect.stringContaining(file),
  line,
});

describe.skipIf(!hasDotnet).each(['', '@8.0'])('memory and resources of service%s', (runtime) => {
  // On .NET 8, CI has time only for the rules that read a package's or the framework's private structures.
  const itInCiOn10 = it.skipIf(runtime !== '' && !isExhaustive);

  const signatures = new Set<string>();

  /** The scenario's only finding. Its signature must differ from those of the other scenarios. */
  async function findingOf(scenario: string, kind = 'leak-suspect') {
    const { findings, facts, warnings, signature } = await triageFixture(`service-${scenario}${runtime}`);
    expect(warnings).toEqual([]);
    expect(findings.map((finding) => finding.kind)).toEqual([kind]);
    expect(signatures).not.toContain(signature);
    signatures.add(signature);
    if (kind === 'leak-suspect') expect(findings[0].retainedSize / facts.grownBytes).toBeCloseTo(1, 1);
    return { finding: findings[0], facts, signature };
  }

  it('counts the entries of the MemoryCache by type', async () => {
    const { finding, facts } = await findingOf('cache');
    expect(finding.title).toMatch(/^The MemoryCache has no size limit/);
    expect(finding.accumulation).toMatchObject({ member: null, count: facts.count });
    expect(countsOf(finding.structure)).toEqual(facts.entries);
    expect(finding.owner.description).toBe('singleton Microsoft.Extensions.Caching.Memory.MemoryCache');
    expect(finding.path.at(-1).address).toBe(finding.accumulation.address);
  });

  it('names the disposable transients of the root container', async () => {
    const { finding, facts, signature } = await findingOf('transients');
    expect(finding.structure.items[0]).toEqual({ name: facts.type, count: facts.count });
    expect(signature).toBe(`leak-suspect root-disposables of ${facts.type}`);
  });

  it('names the owner of the token to which sources are linked', async () => {
    const { finding, facts } = await findingOf('tokens');
    expect(finding.accumulation.member).toBe(memberOf(facts.holder));
    expect(finding.structure.items[0]).toEqual({ name: 'a linked CancellationTokenSource', count: facts.count });
  });

  it('counts the entities that a DbContext tracks', async () => {
    const { finding, facts } = await findingOf('dbcontext');
    expect(finding.accumulation).toMatchObject({
      member: memberOf(facts.holder),
      type: facts.context,
      count: facts.count,
    });
    expect(countsOf(finding.structure)).toEqual({ [facts.type]: facts.count });
  });

  it('counts timers by callback', async () => {
    const { finding, facts } = await findingOf('timers');
    // One of the framework's timers can fire between the program's count and the dump.
    expect(finding.accumulation.count).toBeCloseTo(facts.activeTimers, -1);
    expect(countsOf(finding.structure)).toMatchObject(facts.callbacks);
  });

  itInCiOn10('takes the lists of many like holders as one leak', async () => {
    const { finding, facts } = await findingOf('spread');
    expect(finding.accumulation).toMatchObject({
      member: memberOf(facts.holder),
      count: facts.count * facts.itemsPerHolder,
    });
    expect(finding.holders).toMatchObject({ type: facts.holder.type, count: facts.count });
    expect(finding.holders.heldBy.toSorted()).toEqual(facts.roots.map(memberOf).sort());
  });

  itInCiOn10('suspects what is most of a small heap', async () => {
    const { finding, facts } = await findingOf('small-leak');
    expect(finding.accumulation).toMatchObject({ member: memberOf(facts.holder), count: facts.count });
  });

  itInCiOn10('counts generated assemblies, and names their maker', async () => {
    const { finding, facts } = await findingOf('assemblies', 'many-assemblies');
    expect(finding).toMatchObject({ count: facts.count, name: facts.name, maker: facts.maker });
  });

  it('names what keeps load contexts from unloading', async () => {
    const { finding, facts } = await findingOf('load-contexts', 'load-contexts');
    const { count, context, type, holder } = facts;
    expect(finding).toMatchObject({ count, heldCount: count, type: context, heldType: type, holder: memberOf(holder) });
  });

  itInCiOn10('counts equal threads, and tells their line', async () => {
    const { finding, facts } = await findingOf('threads', 'many-threads');
    expect(finding.threads.map(({ osId }) => osId).sort()).toEqual(facts.threads.toSorted());
    expect(finding.location).toMatchObject(placeOf(facts.blocksAt));
  });

  itInCiOn10.each(['files', 'sockets'])('names the holder of open %s', async (scenario) => {
    const { finding, facts } = await findingOf(scenario, 'open-handles');
    const { count, type, holder, host = null } = facts;
    expect(finding).toMatchObject({ count, type, host, holder: memberOf(holder) });
    expect(JSON.stringify(finding)).not.toContain('upload-');
  });

  itInCiOn10('counts equal exceptions, and tells where they were thrown', async () => {
    const { finding, facts } = await findingOf('exceptions', 'many-exceptions');
    expect(finding).toMatchObject({ count: facts.count, type: facts.type, location: placeOf(facts.thrownAt) });
  });

  it('suspects nothing in the arrays that a burst has left in the pool', async () => {
    expect((await triageFixture(`service-burst${runtime}`)).findings).toEqual([]);
  });
});

describe.skipIf(!hasDotnet)('the reports and commands on the leaks of the service', () => {
  it('prints the stack of 300 threads once', async () => {
    const { stdout } = await runSos(['triage', freshFixture('service-threads').path]);
    expect(stdout.match(/Stack of/g)).toHaveLength(1);
  });

  it('leaves out the host with --redact', async () => {
    const { path, facts } = freshFixture('service-sockets');
    const { stdout } = await runSos(['triage', path, '--json', '--redact']);
    expect(stdout).toContain(memberOf(facts.holder));
    expect(stdout).not.toContain(facts.host);
  });

  it('totals exceptions by their line in dumpexceptions -stat', async () => {
    const { path, facts, binaries } = freshFixture('service-exceptions');
    const { statistics } = await sosJson(path, 'dumpexceptions -stat', '--binaries', binaries);
    expect(statistics.at(-1)).toMatchObject({
      count: facts.count,
      type: facts.type,
      source: { line: facts.thrownAt.line },
    });
  });

  it('totals timers by callback in timerinfo', async () => {
    const { path, facts } = freshFixture('service-timers');
    const { callbacks } = await sosJson(path, 'timerinfo -stat');
    expect(Object.fromEntries(callbacks.map(({ method, count }) => [method, count]))).toMatchObject(facts.callbacks);
  });

  it('groups like siblings in dominators', async () => {
    const { path, facts } = freshFixture('service-spread');
    const { tree } = await sosJson(path, 'dominators');
    const [holders] = tree.at(-1).groups;
    expect(holders).toMatchObject({ type: facts.holder.type, count: facts.count });
    expect(holders.retainedSize / facts.grownBytes).toBeCloseTo(1, 1);
  });

  it('begins the paths of gcroot -type and diff at the singleton', async () => {
    const { path, earlierPath } = freshFixture('service-cache');
    const start = /steps from a root.*\n +-> Microsoft\.Extensions\.Caching\.Memory\.MemoryCache \(singleton\)\n/;
    expect(await sosText(path, 'gcroot -type SearchResult')).toMatch(start);
    expect(await sosText(path, 'gcroot -type SearchResult -nofold')).not.toContain('steps from a root');
    expect((await runSos(['diff', earlierPath!, path])).stdout).toMatch(start);
  });
});
