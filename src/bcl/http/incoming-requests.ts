import { ifReadable } from '../../common/errors.js';
import type { Address } from '../../common/hex.js';
import { memoize, perOwner } from '../../common/memo.js';
import type { Instance, ManagedObject } from '../../heap/managed-object.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { field } from '../../heap/shapes/field.js';
import { defineShape } from '../../heap/shapes/shape.js';
import { heapTotalsOf, instancesOf } from '../../heap/walk/census.js';
import { type ManagedThread, managedThreads } from '../../threads/managed-thread.js';
import type { AsyncFrame, AsyncSite } from '../async/async-frame.js';
import { pendingFramesOf } from '../async/async-graph.js';
import { type Chain, chainTo, isSuspended, variablesOf } from '../async/await-chains.js';
import { ageOfDate } from '../clock.js';
import { allReferencesOf } from '../locks/blocking-call.js';
import { routeOf } from './endpoints.js';

const KESTREL = 'Microsoft.AspNetCore.Server.Kestrel.Core';
const HOSTING = 'Microsoft.AspNetCore.Hosting';
/** Kestrel's enum HttpMethod. It keeps any other method as text. */
const METHODS = ['GET', 'PUT', 'DELETE', 'POST', 'HEAD', 'TRACE', 'PATCH', 'CONNECT', 'OPTIONS'];
/** In Kestrel's enum RequestProcessingStatus. */
const HEADERS_COMMITTED = 4;
/** The methods in which Kestrel, IIS and HTTP.sys await the application. */
const SERVER_LOOP = /^Microsoft\.AspNetCore\.Server\..*\b(ProcessRequests|ProcessRequestAsync|ExecuteAsync)\b/;

const Activity = defineShape({
  type: 'System.Diagnostics.Activity',
  assembly: 'System.Diagnostics.DiagnosticSource',
  fields: { startedAt: field.struct('<StartTimeUtc>k__BackingField') },
});

const ActivityFeature = defineShape({
  type: [`${HOSTING}.HttpActivityFeature`, `${HOSTING}.ActivityFeature`],
  assembly: HOSTING,
  fields: { activity: field.object('<Activity>k__BackingField').as(Activity) },
});

const HostingApplication = defineShape({ type: `${HOSTING}.HostingApplication`, assembly: HOSTING });

/** A connection reuses this and its HttpContext, which has features only while a request is in flight. */
const HostingContext = defineShape({
  type: `${HOSTING}.HostingApplication+Context`,
  assembly: HOSTING,
  fields: {
    httpContext: field.object('<HttpContext>k__BackingField'),
    feature: field.object('HttpActivityFeature').as(ActivityFeature),
  },
});

const Features = defineShape({
  type: 'Microsoft.AspNetCore.Http.Features.FeatureReferences`1',
  assembly: 'Microsoft.Extensions.Features',
  fields: { collection: field.object('<Collection>k__BackingField') },
});

const HttpContext = defineShape({
  type: 'Microsoft.AspNetCore.Http.DefaultHttpContext',
  assembly: 'Microsoft.AspNetCore.Http',
  fields: { features: field.struct('_features').as(Features) },
});

const TARGET = {
  scheme: field.string('<Scheme>k__BackingField'),
  pathBase: field.string('<PathBase>k__BackingField'),
  path: field.string('<Path>k__BackingField'),
  query: field.string('<QueryString>k__BackingField'),
};

const KestrelRequest = defineShape({
  type: `${KESTREL}.Internal.Http.HttpProtocol`,
  assembly: KESTREL,
  fields: {
    ...TARGET,
    knownMethod: field.u8('<Method>k__BackingField'),
    method: field.string('_methodText'),
    endpoint: field.object('_endpoint'),
    status: field.i32('_requestProcessingStatus'),
    isUpgraded: field.bool('<IsUpgraded>k__BackingField'),
  },
});

const Http1Connection = defineShape({
  type: `${KESTREL}.Internal.Http.Http1Connection`,
  assembly: KESTREL,
  fields: {
    connectionId: field.string('<ConnectionIdFeature>k__BackingField'),
    requestCount: field.u32('_requestCount'),
  },
});

const IisRequest = defineShape({
  type: 'Microsoft.AspNetCore.Server.IIS.Core.IISHttpContext',
  assembly: 'Microsoft.AspNetCore.Server.IIS',
  fields: { ...TARGET, method: field.string('<Method>k__BackingField'), hasReplied: field.bool('_hasResponseStarted') },
});

/** What the server knows of a request. Every member is undefined for a server that sos does not know. */
interface RequestLine {
  readonly method?: string;
  readonly scheme?: string;
  /** The template of the endpoint, such as `api/orders/{id}`, once routing has chosen one. */
  readonly route?: string;
  readonly endpoint?: ManagedObject;
  /** The path and the query are the client's data, which a report must not hold. */
  readonly path?: string;
  readonly query?: string;
  /** The response has begun, as that of a WebSocket or a stream of events has. Such a request may rightly last. */
  readonly isStreaming?: boolean;
}

export interface IncomingRequest extends RequestLine {
  readonly httpContext: ManagedObject;
  /**
   * The id is the same in each dump that has this request. Undefined if nothing tells the request from the next one.
   */
  readonly id: string | undefined;
  /**
   * A lower bound for the age. Undefined if the request has no Activity, which ASP.NET Core starts for any logger or
   * listener.
   */
  readonly ageMs: number | undefined;
  /** The awaits up to the server's own method. Empty for a request that has not yet awaited anything. */
  readonly chain: Chain;
  /** The thread that runs the request, or is blocked in it. */
  readonly thread: ManagedThread | undefined;
}

/** The requests that an ASP.NET Core application has been given and has not finished, the oldest first. */
export const requestsInFlight = perOwner((clr: ManagedProcess): readonly IncomingRequest[] =>
  [...instancesOf(clr, (type) => HostingContext.describes(type))]
    .flatMap((context) => ifReadable(() => requestOf(context)) ?? [])
    .sort((a, b) => (b.ageMs ?? 0) - (a.ageMs ?? 0)),
);

/** Whether the process runs an ASP.NET Core application. */
export function servesRequests(clr: ManagedProcess): boolean {
  return heapTotalsOf(clr).some(({ type }) => HostingApplication.describes(type) || HostingContext.describes(type));
}

function requestOf(context: ManagedObject): IncomingRequest | undefined {
  const { clr } = context;
  const { httpContext } = HostingContext.view(context);
  const server = HttpContext.tryView(httpContext)?.features.collection;
  if (!httpContext || !server) return undefined;
  const loop = serverLoops(clr).get(context.address);
  const chain = loop ? chainTo(loop) : [];
  const running = chain.filter((frame) => frame.isMethod && !isSuspended(frame)).map(({ object }) => object);
  const owned = chain.length === 0 || running.length > 0 ? [...running, httpContext, context, server] : [];
  const startedAt = ifReadable(() => HostingContext.view(context).feature?.activity?.startedAt);
  return {
    httpContext,
    id: ifReadable(() => idOf(server, startedAt)),
    ...ifReadable(() => requestLineOf(server)),
    ageMs: startedAt && ageOfDate(startedAt),
    chain,
    thread: owned.map(({ address }) => threadsByReference(clr).get(address)).find(Boolean),
  };
}

/** The collector moves objects, and the server reuses them, so an address is no identity. */
function idOf(server: ManagedObject, startedAt: Instance | undefined): string | undefined {
  const connection = Http1Connection.tryView(server);
  if (connection) return `${connection.connectionId}:${connection.requestCount}`;
  return startedAt && String(server.clr.memory.u64(startedAt.data));
}

function requestLineOf(server: ManagedObject): RequestLine {
  const kestrel = KestrelRequest.tryView(server);
  const iis = IisRequest.tryView(server);
  const request = kestrel ?? iis;
  if (!request) return {};
  const { scheme, pathBase = '', path = '', query } = request;
  return {
    method: request.method ?? (kestrel && METHODS.at(kestrel.knownMethod)),
    scheme,
    route: routeOf(kestrel?.endpoint),
    endpoint: kestrel?.endpoint,
    path: pathBase + path,
    query,
    isStreaming: kestrel ? kestrel.isUpgraded || kestrel.status >= HEADERS_COMMITTED : iis?.hasReplied,
  };
}

/** The server's async methods, by the address of the context that each one serves. */
const serverLoops = perOwner((clr: ManagedProcess): ReadonlyMap<Address, AsyncFrame> => {
  const isLoop = memoize((site: AsyncSite) => SERVER_LOOP.test(site.name));
  const loops = pendingFramesOf(clr).filter((frame) => isSuspended(frame) && isLoop(frame.site));
  return new Map(loops.flatMap((loop) => variablesOf(loop).map(({ address }) => [address, loop] as const)));
});

const threadsByReference = perOwner((clr: ManagedProcess): ReadonlyMap<Address, ManagedThread> => {
  const threads = new Map<Address, ManagedThread>();
  // Kestrel's heartbeat visits every connection.
  for (const thread of managedThreads(clr).filter((each) => each.native && each.name() !== 'Kestrel Timer'))
    for (const { object } of ifReadable(() => allReferencesOf(thread)) ?? []) threads.set(object, thread);
  return threads;
});
