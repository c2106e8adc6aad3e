// What the debugger has begun in an attached program must not outlast the debugger.
import { resolve } from 'node:path';
import { describe, expect, it, onTestFailed } from 'vitest';
import { build } from '../../dumps/lib/build.mjs';
import { exercise, withProgram } from '../../dumps/lib/capture.mjs';
import { specNamed } from '../../dumps/lib/catalogue.mjs';
import { Clients } from '../../dumps/service/clients.mjs';
import { expectRunning, liveCommand, liveSos, marked } from '../support/debugging.js';
import { hasDotnet } from '../support/dotnet.js';
import { isExhaustive } from '../support/needs.js';
import { privateProcesses, until } from '../support/private-processes.js';

const program = 'evaluating';

describe.skipIf(!hasDotnet)('an attached program runs on', () => {
  it.each(isExhaustive ? ['8.0', '9.0', '10.0', '11.0'] : ['10.0'])(
    'when sos is killed in an endless evaluation while other threads are suspended, on .NET %s',
    async (runtime) => {
      const { start } = privateProcesses();
      const target = start([...liveCommand({ program, runtime }), 'Workers']);
      await until(() => target.stdout.includes('tick 1 '));
      const commands = `break ${marked('tick', program).place}; go; newstr held; suspend ~; funceval -timeout 600 Tools::Forever`;
      const sos = start([
        process.execPath,
        resolve('dist/sos.cjs'),
        'debug',
        '--attach',
        `${target.pid}`,
        '-c',
        commands,
      ]);
      await until(() => target.stdout.includes('forever begins') || sos.child.exitCode !== null);
      expect(sos.stderr).toBe('');
      sos.child.kill('SIGKILL');
      const workerTicks = () => Number(/(\d+)\n$/.exec(target.stdout)?.[1]);
      await expectRunning(target);
      const before = workerTicks();
      await until(() => workerTicks() > before);
      // A second debugger gets in only once the first has detached.
      const next = liveSos();
      await until(async () => (await next.ask(`attach ${target.pid}`)).status === 0);
      await next.text('detach');
      await expectRunning(target);
    },
  );

  it.each(isExhaustive ? ['service-load', 'service-load@8.0'] : ['service-load'])(
    'and %s loses no request when it is stopped in a controller under load',
    async (name) => {
      const spec = specNamed(name);
      await withProgram(spec, build(spec), async (service: any) => {
        await exercise(spec, service);
        const clients = new Clients(/^LISTENING (\S+)/m.exec(service.output)![1]);
        let [sent, answered, isSending] = [0, 0, true];
        const load = Promise.all(
          Array.from({ length: 4 }, async () => {
            for (; isSending; answered++) await clients.complete(1, 'POST', `api/orders/${1_000_000 + sent++}`);
          }),
        );
        load.catch(() => {});
        onTestFailed(() => console.error('the service ended by', service.child.signalCode ?? service.child.exitCode));

        const sos = liveSos();
        await sos.text(`attach ${service.child.pid}; break ShopController::Order if id >= 1000000`);
        expect((await sos.json('go')).frame.method).toMatch(/ShopController.*Order/);
        expect(Number(await sos.value('id')) - 1_000_000).toBeLessThan(sent);
        expect(await sos.value('order.Quantity')).toBe('2');
        expect(await sos.text('dumprequests')).toContain('/orders/100');
        await sos.text('detach');

        const before = answered;
        await Promise.race([load, until(() => answered > before + 20)]);
        isSending = false;
        await load;
        expect(answered).toBe(sent);
      });
    },
  );
});
