// A diagnostic port at which every .NET process that inherits its variable waits, before its runtime runs any code.
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer, type Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { CommandError } from '../common/errors.js';
import { resumeRequest } from './diagnostics-protocol.js';
import { procFile } from './process-table.js';
import type { Environment } from './sockets.js';

const VARIABLE = 'DOTNET_DiagnosticPorts';
/** What a runtime sends first on each connection: a magic word, its cookie, and its process id. */
const Greeting = { cookie: 8, pid: 24, size: 34 };

export interface StartupPort {
  readonly variables: Record<string, string>;
  close(): void;
}

/** `onStart` must call `resume`. It gets no id for a process in another PID namespace. */
export async function openStartupPort(
  environment: Environment,
  onStart: (pid: number | undefined, resume: () => void) => void,
): Promise<StartupPort> {
  const folder = mkdtempSync(join(tmpdir(), 'sos-'));
  const path = join(folder, 'port');
  const [sockets, known] = [new Set<Socket>(), new Set<string>()];
  const server = createServer((socket) => {
    sockets.add(socket);
    socket.on('error', () => {}).on('close', () => sockets.delete(socket));
    socket.on('readable', function greet() {
      const greeting = socket.read(Greeting.size) as Buffer | null;
      if (greeting?.length !== Greeting.size) return;
      socket.off('readable', greet).on('data', () => {});
      // A runtime connects again after each command, and that connection stays idle.
      const identity = greeting.toString('hex', Greeting.cookie);
      if (known.has(identity)) return;
      known.add(identity);
      const pid = Number(greeting.readBigUInt64LE(Greeting.pid));
      onStart(procFile(pid, 'environ')?.includes(path) ? pid : undefined, () => socket.write(resumeRequest()));
    });
  });
  const close = (): void => {
    server.close();
    for (const socket of sockets) socket.destroy();
    rmSync(folder, { recursive: true, force: true });
  };
  await once(server.listen(path), 'listening').catch(({ message }: Error) => {
    close();
    throw new CommandError(`cannot listen for the program's processes: ${message}.`);
  });
  return { variables: { [VARIABLE]: [environment[VARIABLE], `${path},suspend`].filter(Boolean).join(';') }, close };
}
