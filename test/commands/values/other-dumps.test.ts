import { describe, expect, it } from 'vitest';
import { hasDotnet } from '../../support/dotnet.js';
import { committedFixture, freshFixture } from '../../support/fixtures.js';
import { foreignDump, shopBinaries, shopRuntime } from '../../support/foreign.js';
import { patchedDump } from '../../support/patched-dump.js';
import { runSos, sosJson } from '../../support/run-sos.js';
import { documentsOf } from '../../support/values.js';

// The Shop program gives customer c the orders 10c + o, of 19.99 + o euros each.
it.skipIf(!hasDotnet).each(['shop-10.0-win-x64-heap.dmp', 'shop-10.0-linux-arm64-heap.core'])(
  'reads the values of %s',
  async (file) => {
    const { status, stdout } = await runSos([
      foreignDump(file).path,
      '--binaries',
      shopBinaries,
      ...(file.includes('win') ? ['--binaries', shopRuntime('win-x64')] : []),
      '!print Shop.Program::Customers[7].Orders[3].Total.Amount',
      '!print $exception.Message',
      '!print Program::t_scratch.Value',
      '!dumpheap -type Order -where "Total.Amount > 28 && Id < 10" -select Id,Buyer.Name',
    ]);
    expect(status).toBe(0);
    expect(stdout).toMatch(
      /= 22.99\n.* = "order 7 could not be paid"\n.* = 42\n.*\n\w+ 9 +customer-0-é\nTotal 1 objects\n$/,
    );
  },
);

it('prints a register as dotnet-dump has it', async () => {
  const { path, facts, answer } = committedFixture('stacks');
  const thread = `setthread -t ${facts.threads.values.osId}`;
  const [, digits] = /rsp = 0x0*(\w+)/i.exec(answer(`${thread}; registers`))!;
  expect((await runSos([path, thread, '!print $rsp'])).stdout).toContain(`$rsp = 0x${digits.toLowerCase()}\n`);
});

it.skipIf(!hasDotnet)('prints the captured variables of a debug build', async () => {
  const { threads, objects } = freshFixture('hangs-debug').facts;
  const lines = [`setthread -t ${threads.behind.osId}`, 'frame Deadlock', 'print'];
  const { variables } = (await documentsOf('hangs-debug', lines)).at(-1);
  for (const name of ['left', 'right', 'side'])
    expect(variables).toContainEqual(expect.objectContaining({ name, role: 'captured', value: objects[name] }));
});

describe.skipIf(!hasDotnet)('a damaged collection', () => {
  it('is reported, with what can be read of it', async () => {
    const { path, facts } = freshFixture('values');
    const { list, concurrentOrders } = facts.addresses;
    const [{ items: buckets }] = await documentsOf('values', [`p ${concurrentOrders}._tables._buckets -length 100`]);
    const node = buckets.map(({ fields }: any) => fields[0].value).find(Boolean);
    const placeOf = async (object: string, field: string) =>
      Number(object) + (await sosJson(path, `dumpobj ${object}`)).fields.find(({ name }: any) => name === field).offset;
    const damaged = await patchedDump(path, [
      [await placeOf(list, '_size'), Uint8Array.of(0xff, 0xff, 0xff, 0x7f)],
      [await placeOf(node, '_next'), Number(node)],
    ]);
    const { status, stdout, stderr } = await runSos([damaged, `p ${list}`, `!dcd ${concurrentOrders}`]);
    expect(status).toBe(4);
    expect(stdout).toMatch(/<unreadable>\n[^]*Key: "seventh"[^]*\n1 items\n$/);
    expect(stderr).toMatch(/do not agree[^]*it returns to/);
  });
});
