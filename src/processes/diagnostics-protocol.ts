// The runtime's diagnostics protocol: one request and one answer on a Unix socket or a named pipe.
import { connect } from 'node:net';
import { CommandError } from '../common/errors.js';
import { prefixedHex } from '../common/hex.js';

const MAGIC = Buffer.from('DOTNET_IPC_V1\0');
const Header = { size: 14, command: 16, length: 20 };
/** The high byte is the command set, and the low byte is the command. */
const Request = { dump: 0x0101, dumpWithMessage: 0x0103, processInfo: 0x0400, processInfo2: 0x0404, resume: 0x0401 };
const OK = 0xff00;
const UNKNOWN_COMMAND = 0x80131385;
const LONGEST_MESSAGE = 0xffff;
/** The size of the process id and the runtime's cookie, which come before the strings of a ProcessInfo answer. */
const PROCESS_IDS_SIZE = 24;

export const DUMP_TYPES = { heap: 2, full: 4, mini: 1, triage: 3 } as const;
export type DumpType = keyof typeof DUMP_TYPES;
export const DUMP_TYPE_NAMES = Object.keys(DUMP_TYPES) as DumpType[];

/** Lets a runtime start that waits at a diagnostic port. */
export const resumeRequest = (): Buffer => message(Request.resume, []);

/** Nothing listens: the process ended and left its socket. */
export class StaleSocketError extends CommandError {}

export interface ProcessInfo {
  readonly commandLine: string;
  readonly arch: string;
  /** `assembly` and `version` are null before .NET 6. */
  readonly assembly: string | null;
  readonly version: string | null;
}

interface Answer {
  /** The HRESULT of a request that failed. */
  readonly failure?: number;
  readonly payload: Buffer;
}

export async function processInfo(socket: string, seconds: number): Promise<ProcessInfo> {
  const { failure, payload } = await askWithFallback(socket, [Request.processInfo2, Request.processInfo], [], seconds);
  if (failure !== undefined) throw new CommandError(`its runtime answered with the error ${prefixedHex(failure)}`);
  const [commandLine = '', , arch = '', assembly, version] = readStrings(payload, PROCESS_IDS_SIZE);
  return { commandLine, arch, assembly: assembly || null, version: version?.split('+')[0] || null };
}

/** The process itself writes the file, so `path` must be absolute, and valid inside its container. */
export async function writeDump(socket: string, path: string, type: DumpType, seconds: number): Promise<void> {
  const noFlags = 0;
  const fields = [stringField(escapeDumpPath(path)), u32(DUMP_TYPES[type]), u32(noFlags)];
  const { failure, payload } = await askWithFallback(socket, [Request.dumpWithMessage, Request.dump], fields, seconds);
  const result = failure ?? (payload.length >= 4 ? payload.readUInt32LE() : 0);
  if (result === 0) return;
  const message = readStrings(payload, 4)[0]?.trim().split('\n')[0];
  throw new CommandError(`its runtime failed with ${message ? `"${message}"` : prefixedHex(result)}`);
}

/** The runtime takes a dump's name as a pattern, in which `%p` is the process id. */
export function escapeDumpPath(path: string): string {
  return path.replaceAll('%', '%%');
}

/** Sends the older command if the runtime does not know the newer one. */
async function askWithFallback(
  socket: string,
  [newer, older]: number[],
  fields: Buffer[],
  seconds: number,
): Promise<Answer> {
  const answer = await ask(socket, message(newer, fields), seconds);
  return answer.failure === UNKNOWN_COMMAND ? ask(socket, message(older, fields), seconds) : answer;
}

function message(command: number, fields: Buffer[]): Buffer {
  const bytes = Buffer.concat([MAGIC, Buffer.alloc(Header.length - MAGIC.length), ...fields]);
  if (bytes.length > LONGEST_MESSAGE) throw new CommandError('the path is too long');
  bytes.writeUInt16LE(bytes.length, Header.size);
  bytes.writeUInt16BE(command, Header.command);
  return bytes;
}

function ask(path: string, request: Buffer, seconds: number): Promise<Answer> {
  const socket = connect({ path });
  let received = Buffer.alloc(0);
  return new Promise<Answer>((resolve, reject) => {
    const fail = (cause: string): void => reject(new CommandError(cause));
    socket.setTimeout(seconds * 1000, () => fail(`it did not answer within ${seconds} s; it may be stopped`));
    socket.on('error', (error: NodeJS.ErrnoException) => reject(connectionError(error, path)));
    socket.on('close', () => fail('it closed the connection without an answer; it may have ended'));
    socket.on('data', (bytes) => {
      received = Buffer.concat([received, bytes]);
      if (received.length < Header.length) return;
      if (!received.subarray(0, MAGIC.length).equals(MAGIC)) return fail(`no .NET runtime answers on ${path}`);
      const size = received.readUInt16LE(Header.size);
      if (received.length < size) return;
      const payload = received.subarray(Header.length, size);
      if (received.readUInt16BE(Header.command) === OK) resolve({ payload });
      else if (payload.length >= 4) resolve({ payload, failure: payload.readUInt32LE() });
      else fail('its answer is malformed');
    });
    socket.write(request);
  }).finally(() => socket.destroy());
}

function connectionError({ code, message }: NodeJS.ErrnoException, path: string): CommandError {
  if (code === 'ECONNREFUSED' || code === 'ENOENT' || code === 'ENOTSOCK')
    return new StaleSocketError(`nothing listens on ${path}, which is left from a process that ended`);
  if (code === 'EACCES' || code === 'EPERM')
    return new CommandError('it belongs to another user; run sos as that user');
  return new CommandError(message);
}

function u32(value: number): Buffer {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32LE(value);
  return bytes;
}

/** A count of characters, then UTF-16 with a closing zero. */
function stringField(text: string): Buffer {
  return Buffer.concat([u32(text.length + 1), Buffer.from(`${text}\0`, 'utf16le')]);
}

function readStrings(payload: Buffer, start: number): (string | undefined)[] {
  const strings: string[] = [];
  for (let at = start; at + 4 <= payload.length;) {
    const end = Math.min(payload.length, at + 4 + payload.readUInt32LE(at) * 2);
    strings.push(payload.toString('utf16le', at + 4, end).replace(/\0$/, ''));
    at = end;
  }
  return strings;
}
