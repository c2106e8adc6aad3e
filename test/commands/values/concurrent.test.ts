import { describe, expect, it } from 'vitest';
import { hasDotnet } from '../../support/dotnet.js';
import { freshFixture } from '../../support/fixtures.js';
import { runLines, VALUE_RUNTIMES } from '../../support/values.js';

const RULE = '-'.repeat(45);

describe.skipIf(!hasDotnet).each(VALUE_RUNTIMES)('the concurrent collections on %s', (fixture) => {
  const facts = () => freshFixture(fixture).facts;
  const linesOf = async (command: string) => (await runLines(fixture, [command])).stdout.trimEnd().split('\n');

  it('dcd lists every entry that was not removed', async () => {
    const entries = facts().collections.ConcurrentMap;
    expect(await linesOf(`dcd ${facts().addresses.concurrentMap}`)).toEqual([
      'System.Collections.Concurrent.ConcurrentDictionary<System.Int32, System.String>',
      ...entries.flatMap(([key, value]: string[]) => ['    -----', `      Key: ${key}`, `    Value: "${value}"`]),
      RULE,
      `${entries.length} items`,
    ]);
  });

  it('dcd gives the command that shows an object', async () => {
    const { concurrentOrders, order } = facts().addresses;
    expect(await linesOf(`dumpconcurrentdictionary ${concurrentOrders}`)).toContain(
      `    Value: dumpobj ${order.slice(2).padStart(16, '0')} Values.Order`,
    );
  });

  it('dcq lists the items of all segments, without those that have left', async () => {
    const items = facts().collections.Segments;
    expect(await linesOf(`dcq ${facts().addresses.segments}`)).toEqual([
      'System.Collections.Concurrent.ConcurrentQueue<System.Int32>',
      ...items.map((item: string, index: number) => `${String(index + 1).padStart(4)} - ${item}`),
      RULE,
      `${items.length} items`,
    ]);
  });

  it('says what is there instead', async () => {
    const { status, stderr } = await runLines(fixture, [`dumpconcurrentqueue ${facts().addresses.list}`]);
    expect(status).toBe(1);
    expect(stderr).toContain('is not a ConcurrentQueue: it is a System.Collections.Generic.List<System.Int32>');
  });
});
