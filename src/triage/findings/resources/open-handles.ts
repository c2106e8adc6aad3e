import { grouped } from '../../../common/counts.js';
import { ifReadable } from '../../../common/errors.js';
import { groupBy } from '../../../common/group-by.js';
import { prefixedHex } from '../../../common/hex.js';
import { Delegate } from '../../../bcl/delegates.js';
import { httpSockets, openFiles, openSockets, peerOf, serverSockets } from '../../../bcl/holders/open-handles.js';
import { isContainer } from '../../../bcl/ownership/containers.js';
import { type HoldingPath, isUserType, pathsFromOwners } from '../../../bcl/ownership/holding-paths.js';
import { memberOn } from '../../../bcl/ownership/owner-names.js';
import { graphOf, type ObjectGraph } from '../../../heap/graph/object-graph.js';
import type { ManagedObject } from '../../../heap/managed-object.js';
import type { ManagedProcess } from '../../../heap/managed-process.js';
import { plainMemberName } from '../../evidence/plain-names.js';
import type { Examination } from '../../framework/check.js';
import { codeFact, type Description, fact } from '../../framework/description.js';
import { defineFinding, type FindingOf, type Found } from '../../framework/finding.js';
import { ownerEvidence, ownerFacts, ownerSections } from '../leaks/holding-path.js';
import type { OwnerEvidence } from '../leaks/leak-evidence.js';
import { byHolder, explainsLeak } from './holders.js';

/** Half of the 1,024 descriptors that many systems allow a process. */
const FEWEST_OPEN = 500;
const FEWEST_OF_HOLDER = 200;
const HTTP_CLIENTS = 'separate HttpClients';

export interface OpenHandlesFinding extends FindingOf<'open-handles'> {
  readonly resource: 'file' | 'socket';
  /** How many the holder keeps open. */
  readonly count: number;
  /** The field, singleton or root, or `separate HttpClients`. Null for garbage that waits for its finalizer. */
  readonly holder: string | null;
  /** What the holder has for each: a FileStream, a TcpClient. */
  readonly type: string;
  /** The address and port to which most of the sockets are connected. Null with --redact. */
  readonly host: string | null;
  readonly owner: OwnerEvidence | null;
}

export default defineFinding<OpenHandlesFinding>({
  kind: 'open-handles',
  severity: 'warning',
  subject: 'leaked files and sockets',
  needs: 'heap',
  requires: 'fields',
  find: findOpenHandles,
  signature: ({ resource, holder }) => [
    `${resource}s`,
    holder === null ? 'in garbage' : `in ${plainMemberName(holder)}`,
  ],
  describe,
  explains: explainsLeak,
});

interface Held {
  readonly holder: string | null;
  readonly objects: readonly ManagedObject[];
  readonly example?: HoldingPath;
}

function findOpenHandles(clr: ManagedProcess, { isRedacted }: Examination): Found<OpenHandlesFinding>[] {
  const files = openFiles(clr);
  return [
    ...(files.length < FEWEST_OPEN ? [] : holdersOf(clr, files)).map((held) => findingOf(clr, 'file', held, null)),
    ...socketHolders(clr).map((held) => findingOf(clr, 'socket', held, isRedacted ? null : commonPeer(held.objects))),
  ]
    .filter(({ count }) => count >= FEWEST_OF_HOLDER)
    .sort((a, b) => b.count - a.count);
}

/** A server's sockets and those in a shared HTTP pool follow the load, and are closed with their connections. */
function socketHolders(clr: ManagedProcess): Held[] {
  const all = openSockets(clr);
  if (all.length < FEWEST_OPEN) return [];
  const [served, { sockets: ofHttp, handlerCount }] = [serverSockets(clr), httpSockets(clr)];
  const outgoing = all.filter(({ address }) => ofHttp.has(address));
  const others = all.filter(({ address }) => !ofHttp.has(address) && !served.has(address));
  const areSeparate = outgoing.length >= FEWEST_OPEN && handlerCount * 2 >= outgoing.length;
  return [
    ...(areSeparate ? [{ holder: HTTP_CLIENTS, objects: outgoing }] : []),
    ...(others.length < FEWEST_OPEN ? [] : holdersOf(clr, others)),
  ];
}

function holdersOf(clr: ManagedProcess, objects: readonly ManagedObject[]): Held[] {
  const graph = graphOf(clr);
  const byNode = new Map(objects.map((object) => [graph.nodeOf(object.address), object]));
  const endOf = ({ nodes }: HoldingPath): number => nodes[nodes.length - 1];
  const paths = [...pathsFromOwners(clr, [...byNode.keys()])];
  for (const path of paths) byNode.delete(endOf(path));
  return [
    ...byHolder(clr, paths).map(([holder, held]) => ({
      holder,
      objects: held.map((path) => graph.objectOf(endOf(path))),
      example: held[0],
    })),
    ...(byNode.size > 0 ? [{ holder: null, objects: [...byNode.values()] }] : []),
  ];
}

function findingOf(
  clr: ManagedProcess,
  resource: OpenHandlesFinding['resource'],
  { holder, objects, example }: Held,
  host: string | null,
): Found<OpenHandlesFinding> {
  const graph = graphOf(clr);
  const path = example && upToWrapper(graph, example);
  const { type, address } = path ? graph.objectOf(path.nodes[path.nodes.length - 1]) : objects[0];
  const what = `${grouped(objects.length)} ${resource}s${host ? ` to ${host}` : ''} are open`;
  return {
    title: holder === null ? `${what} that nothing refers to` : `${what}, held by ${holder}`,
    threads: [],
    location: null,
    next: [...(path ? [`gcroot ${prefixedHex(address)}`] : []), 'finalizequeue'],
    resource,
    count: objects.length,
    holder,
    type: type.name,
    host,
    owner: path ? ownerEvidence(clr, path) : null,
  };
}

/** Ends the path at the first object after the program's field that is not the plumbing of a collection. */
function upToWrapper(graph: ObjectGraph, path: HoldingPath): HoldingPath {
  const member = memberOn(graph, path);
  if (!member?.isOwn) return path;
  const end = path.nodes.findIndex((node, at) => {
    const { type } = graph.objectOf(node);
    return (
      at >= member.at && !(type.isArray || isContainer(type) || Delegate.describes(type) || isUserType(graph.clr, type))
    );
  });
  return end < 0 ? path : { ...path, nodes: path.nodes.subarray(0, end + 1) };
}

function commonPeer(sockets: readonly ManagedObject[]): string | null {
  const byPeer = groupBy(sockets, (socket) => ifReadable(() => peerOf(socket)));
  return [...byPeer].find(([, { length }]) => length > sockets.length / 2)?.[0] ?? null;
}

function describe({ resource, count, holder, type, host, owner }: OpenHandlesFinding): Description {
  const advice =
    holder === HTTP_CLIENTS
      ? 'Each new HttpClient has connections of its own. Share one, or use IHttpClientFactory.'
      : holder === null
        ? 'These were not disposed, and stay open until a collection finalizes them.'
        : 'If the program is done with these, a Dispose is missing.';
  return {
    meaning: `A process can have only so many files and sockets open. ${advice}`,
    facts: [
      ...codeFact(resource === 'file' ? 'Files' : 'Sockets', `${grouped(count)} ${type}`),
      ...fact('Host', host),
      ...codeFact('Held by', holder),
      ...ownerFacts(owner),
    ],
    sections: ownerSections(owner),
  };
}
