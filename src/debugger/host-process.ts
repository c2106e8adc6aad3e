import { type ChildProcess, spawn } from 'node:child_process';
import { bundledScript } from '../common/bundled-script.js';
import { CommandError } from '../common/errors.js';
import { host } from '../common/host.js';
import { unpackError } from '../dac/microsoft/isolation/packed-error.js';
import type { InputsOf, OperationName, OutputOf } from './host/operations/registry.js';
import type { Delivery, FromHost, HostSetup, Reply, Request } from './host/protocol.js';
import { Refusal } from './refusals.js';

const ANSWER_SECONDS = 30;

/** The front end's side of the host. See host/protocol.ts. */
export class HostProcess {
  /** Why the host can do no more, once it has ended. */
  failure?: CommandError;
  private readonly child: ChildProcess;
  private readonly calls = new Map<number, { resolve(value: unknown): void; reject(error: Error): void }>();
  private readonly deliveries: Delivery[] = [];
  private lastId = 0;

  /** `temporaryFolder` is the program's, where its pipes are. `onNews` hears of each event, and of the host's end. */
  constructor(
    setup: HostSetup,
    temporaryFolder: string,
    private readonly onNews: () => void,
  ) {
    // In a session of its own, the host is out of the reach of Ctrl-C and of a signal to our process group.
    this.child = spawn(host.nodePath, [bundledScript('debug-host'), JSON.stringify(setup)], {
      env: { ...host.environment, TMPDIR: temporaryFolder, NODE_OPTIONS: undefined },
      stdio: ['ignore', 'ignore', host.environment.SOS_DEBUG === '1' ? 'inherit' : 'ignore', 'ipc'],
      serialization: 'advanced',
      detached: true,
    });
    this.child.on('message', (message: FromHost) => {
      if ('id' in message) return this.settle(message);
      this.deliveries.push(message);
      onNews();
    });
    this.child.on('error', ({ message }) => this.fail(`the debugger's host process failed: ${message}.`));
    this.child.on('exit', (status, signal) =>
      this.fail(`the debugger's host process has ended with ${signal ?? `status ${status}`}.`),
    );
  }

  call<Name extends OperationName>(operation: Name, ...inputs: InputsOf<Name>): Promise<OutputOf<Name>> {
    if (this.failure) return Promise.reject(this.failure);
    const request: Request = { id: ++this.lastId, operation, inputs };
    let timer: NodeJS.Timeout;
    return new Promise<OutputOf<Name>>((resolve, reject) => {
      const problem = `the program's runtime has not answered "${operation}" in ${ANSWER_SECONDS} s.`;
      timer = setTimeout(() => reject(new CommandError(problem)), ANSWER_SECONDS * 1000);
      this.calls.set(request.id, { resolve, reject });
      this.child.send(request, () => {});
    }).finally(() => {
      clearTimeout(timer);
      this.calls.delete(request.id);
    });
  }

  takeDelivery(): Delivery | undefined {
    return this.deliveries.shift();
  }

  /** The host then ends a launched program or detaches from an attached one, and exits. It is never killed. */
  close(): void {
    if (this.child.connected) this.child.disconnect();
    this.child.unref();
    this.fail('the program is no longer being debugged.');
  }

  private settle(reply: Reply): void {
    const call = this.calls.get(reply.id);
    if ('error' in reply) call?.reject(unpackError(reply.error));
    else if ('refusal' in reply) call?.reject(new Refusal(reply.refusal.call, reply.refusal.code));
    else call?.resolve(reply.value);
  }

  private fail(message: string): void {
    this.failure ??= new CommandError(message);
    for (const call of this.calls.values()) call.reject(this.failure);
    this.onNews();
  }
}
