import type { ManagedObject } from '../../heap/managed-object.js';
import { field } from '../../heap/shapes/field.js';
import { defineShape } from '../../heap/shapes/shape.js';
import { type ConnectionPool, hostAndPort } from '../connection-pool.js';

const assembly = 'Npgsql';

const Settings = defineShape({
  type: 'Npgsql.NpgsqlConnectionStringBuilder',
  assembly,
  fields: { host: field.string('_host'), port: field.i32('_port'), limit: field.i32('_maxPoolSize') },
});

const Pool = defineShape({
  type: ['Npgsql.PoolingDataSource', 'Npgsql.ConnectorPool'],
  assembly,
  fields: {
    settings: field.object('<Settings>k__BackingField').as(Settings),
    connectionCount: field.i32('_numConnectors'),
  },
});

/** One physical connection. */
const Connector = defineShape({
  type: 'Npgsql.Internal.NpgsqlConnector',
  assembly,
  fields: { pool: field.object('<DataSource>k__BackingField', '_connectorSource') },
});

const Connection = defineShape({
  type: 'Npgsql.NpgsqlConnection',
  assembly,
  fields: { connector: field.object('<Connector>k__BackingField') },
});

/** The pool itself, or the pool of an open connection. */
export function npgsqlPoolOf(used: ManagedObject): ConnectionPool | undefined {
  const object = Connector.tryView(Connection.tryView(used)?.connector ?? used)?.pool ?? used;
  const pool = Pool.tryView(object);
  if (!pool?.settings) return undefined;
  const { host, port, limit } = pool.settings;
  // The host may have a port of its own.
  const named = host && /^[^:]+:\d+$/.test(host) ? host : hostAndPort(host, port);
  return { object, library: 'Npgsql', host: named, limit, connectionCount: pool.connectionCount };
}
