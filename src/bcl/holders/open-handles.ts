// The files and sockets that managed code has opened and not closed, garbage included.
import { ifReadable } from '../../common/errors.js';
import type { Address } from '../../common/hex.js';
import { graphOf } from '../../heap/graph/object-graph.js';
import type { ManagedObject } from '../../heap/managed-object.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { field } from '../../heap/shapes/field.js';
import { defineShape } from '../../heap/shapes/shape.js';
import { instancesOf } from '../../heap/walk/census.js';
import { SafeHandle } from '../safe-handle.js';

const CLOSED = 1;
const INVALID_HANDLE = 0xffff_ffff;
const IPV6_WORDS = 8;
const MAPPED_IPV4 = '0:0:0:0:0:ffff';
/** A connection holds its socket through at most so many streams, such as TLS over a NetworkStream. */
const MOST_STREAMS = 4;

const FileHandle = defineShape({ type: 'Microsoft.Win32.SafeHandles.SafeFileHandle' });
const Stream = defineShape({ type: 'System.IO.Stream' });

const Socket = defineShape({
  type: 'System.Net.Sockets.Socket',
  assembly: 'System.Net.Sockets',
  fields: {
    handle: field.object('_handle'),
    isConnected: field.bool('_isConnected'),
    remote: field.object('_remoteEndPoint'),
    /** The end point that was passed to Connect. */
    given: field.object('_rightEndPoint'),
  },
});

const IPAddress = defineShape({
  type: 'System.Net.IPAddress',
  assembly: 'System.Net.Primitives',
  fields: { ipv4: field.u32('_addressOrScopeId'), ipv6: field.object('_numbers') },
});

const IPEndPoint = defineShape({
  type: 'System.Net.IPEndPoint',
  assembly: 'System.Net.Primitives',
  fields: { address: field.object('_address').as(IPAddress), port: field.i32('_port') },
});

const KestrelConnection = defineShape({
  type: 'Microsoft.AspNetCore.Server.Kestrel.Transport.Sockets.Internal.SocketConnection',
  assembly: 'Microsoft.AspNetCore.Server.Kestrel.Transport.Sockets',
});
const HttpConnection = defineShape({ type: 'System.Net.Http.HttpConnectionBase', assembly: 'System.Net.Http' });
const HttpPools = defineShape({ type: 'System.Net.Http.HttpConnectionPoolManager', assembly: 'System.Net.Http' });

function isOpen(handle: ManagedObject | undefined): boolean {
  if (!handle) return false;
  const { state, isOwned } = SafeHandle.view(handle);
  const isValid = handle.clr.memory.u32(SafeHandle.addressOf(handle, 'value')) !== INVALID_HANDLE;
  return isOwned && isValid && (state & CLOSED) === 0;
}

/** The SafeFileHandle of each open file. */
export function openFiles(clr: ManagedProcess): ManagedObject[] {
  return [...instancesOf(clr, (type) => FileHandle.describes(type))].filter(isOpen);
}

export function openSockets(clr: ManagedProcess): ManagedObject[] {
  const sockets = [...instancesOf(clr, (type) => Socket.describes(type))];
  return sockets.filter((socket) => isOpen(ifReadable(() => Socket.view(socket).handle)));
}

/** The addresses of the sockets on which Kestrel serves its clients. */
export function serverSockets(clr: ManagedProcess): Set<Address> {
  return socketsBelow(clr, [...instancesOf(clr, (type) => KestrelConnection.describes(type))]);
}

/** The addresses of HttpClient's sockets, and the number of handlers, each of which has pools of its own. */
export function httpSockets(clr: ManagedProcess): { sockets: Set<Address>; handlerCount: number } {
  return {
    sockets: socketsBelow(clr, [...instancesOf(clr, (type) => HttpConnection.describes(type))]),
    handlerCount: [...instancesOf(clr, (type) => HttpPools.describes(type))].length,
  };
}

function socketsBelow(clr: ManagedProcess, connections: readonly ManagedObject[]): Set<Address> {
  const graph = graphOf(clr);
  const sockets = new Set<Address>();
  let holders = connections;
  for (let depth = 0; depth <= MOST_STREAMS; depth++) {
    const held = holders.flatMap(({ address }) => {
      const count = graph.edgesOf(graph.nodeOf(address));
      return [...graph.targets.subarray(0, count)].flatMap((node) => ifReadable(() => graph.objectOf(node)) ?? []);
    });
    for (const { type, address } of held) if (Socket.describes(type)) sockets.add(address);
    holders = held.filter(({ type }) => Stream.describes(type));
  }
  return sockets;
}

/** `10.0.0.7:9100`. Undefined for a socket that is not connected to an IP address. */
export function peerOf(socket: ManagedObject): string | undefined {
  const { isConnected, remote, given } = Socket.view(socket);
  const endPoint = isConnected ? IPEndPoint.tryView(remote ?? given) : undefined;
  if (!endPoint?.address) return undefined;
  const { ipv4, ipv6 } = endPoint.address;
  if (!ipv6) return `${[0, 8, 16, 24].map((shift) => (ipv4 >>> shift) & 0xff).join('.')}:${endPoint.port}`;
  const bytes = socket.clr.memory.bytes(ipv6.address + socket.clr.objectLayout.arrayData, IPV6_WORDS * 2);
  const words = Array.from({ length: IPV6_WORDS }, (_, index) => bytes.readUInt16LE(index * 2));
  const text = words.map((word) => word.toString(16)).join(':');
  if (!text.startsWith(`${MAPPED_IPV4}:`)) return `${new URL(`http://[${text}]`).host}:${endPoint.port}`;
  return `${words
    .slice(-2)
    .flatMap((word) => [word >> 8, word & 0xff])
    .join('.')}:${endPoint.port}`;
}
