import { ifReadable } from '../../common/errors.js';
import type { ManagedObject } from '../../heap/managed-object.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { field } from '../../heap/shapes/field.js';
import { defineShape } from '../../heap/shapes/shape.js';
import { instancesOf } from '../../heap/walk/census.js';
import { type ConnectionPool, hostAndPort } from '../connection-pool.js';

const assembly = 'System.Net.Http';
const NO_LIMIT = 0x7fff_ffff;

const Authority = defineShape({
  type: 'System.Net.Http.HttpAuthority',
  assembly,
  fields: { host: field.string('<IdnHost>k__BackingField'), port: field.i32('<Port>k__BackingField') },
});

/** The counts are those of HTTP/1.1, since MaxConnectionsPerServer limits no other version. */
const HttpPool = defineShape({
  type: 'System.Net.Http.HttpConnectionPool',
  assembly,
  fields: {
    /** Null for a pool of connections to a proxy. */
    origin: field.object('_originAuthority').as(Authority),
    limit: field.i32('_maxHttp11Connections'),
    connectionCount: field.i32('_associatedHttp11ConnectionCount'),
    isDisposed: field.bool('_disposed'),
  },
});

const Connection = defineShape({
  type: ['System.Net.Http.HttpConnection', 'System.Net.Http.Http2Connection'],
  assembly,
  fields: { pool: field.object('_pool') },
});

/** The pool itself, or the pool of a connection. */
export function httpPoolOf(poolOrConnection: ManagedObject): ConnectionPool | undefined {
  const object = Connection.tryView(poolOrConnection)?.pool ?? poolOrConnection;
  if (!HttpPool.describes(object.type)) return undefined;
  const { origin, limit, connectionCount } = HttpPool.view(object);
  const host = origin && hostAndPort(origin.host, origin.port);
  return { object, library: 'HttpClient', host, limit: limit === NO_LIMIT ? undefined : limit, connectionCount };
}

/** Each handler has a pool for each server that it has called. */
export function httpPools(clr: ManagedProcess): ConnectionPool[] {
  return [...instancesOf(clr, (type) => HttpPool.describes(type))].flatMap(
    (object) => ifReadable(() => (HttpPool.view(object).isDisposed ? undefined : httpPoolOf(object))) ?? [],
  );
}
