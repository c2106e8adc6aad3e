// Microsoft.Data.SqlClient and the older System.Data.SqlClient. Their async calls return plain tasks, so no async method
// tells what such a task stands for.
import { ifReadable } from '../../common/errors.js';
import type { Address } from '../../common/hex.js';
import { perOwner } from '../../common/memo.js';
import type { ManagedObject } from '../../heap/managed-object.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { field } from '../../heap/shapes/field.js';
import { defineShape, type ViewOf } from '../../heap/shapes/shape.js';
import { instancesOf } from '../../heap/walk/census.js';
import type { ConnectionPool } from '../connection-pool.js';

const assembly = 'Microsoft.Data.SqlClient';
const named = (name: string): string[] => [`Microsoft.Data.${name}`, `System.Data.${name}`];

const Settings = defineShape({
  type: [...named('SqlClient.SqlConnectionString'), 'Microsoft.Data.SqlClient.SqlConnectionOptions'],
  assembly,
  fields: { server: field.string('_dataSource'), limit: field.i32('_maxPoolSize') },
});

/** SqlClient keeps one group of pools for each connection string. */
const Group = defineShape({
  type: [...named('ProviderBase.DbConnectionPoolGroup'), `${assembly}.ConnectionPool.DbConnectionPoolGroup`],
  assembly,
  fields: { settings: field.object('_connectionOptions') },
});

const Pool = defineShape({
  type: [...named('ProviderBase.DbConnectionPool'), `${assembly}.ConnectionPool.WaitHandleDbConnectionPool`],
  assembly,
  isStructural: true,
  fields: { group: field.object('_connectionPoolGroup'), connectionCount: field.i32('_totalObjects') },
});

/** A tuple whose second item is the task that OpenAsync has returned. */
const Opening = defineShape({ type: 'System.Tuple`2', fields: { task: field.pointer('m_Item2') } });

const Connection = defineShape({
  type: named('SqlClient.SqlConnection'),
  assembly,
  fields: {
    group: field.pointer('_poolGroup'),
    inner: field.object('_innerConnection'),
    opening: field.object('_currentCompletion').as(Opening),
    isInAsyncCommand: field.bool('_AsyncCommandInProgress', '_asyncCommandInProgress'),
  },
});

const Command = defineShape({
  type: named('SqlClient.SqlCommand'),
  assembly,
  fields: { connection: field.object('_activeConnection') },
});

const poolsByGroup = perOwner((clr: ManagedProcess): ReadonlyMap<Address, ConnectionPool> => {
  const pools = new Map<Address, ConnectionPool>();
  for (const object of instancesOf(clr, (type) => type.name.endsWith('DbConnectionPool') && Pool.describes(type))) {
    ifReadable(() => {
      const { group, connectionCount } = Pool.view(object);
      const settings = Settings.tryView(Group.tryView(group)?.settings);
      // A pool that has been cleared stays beside its successor until it is collected.
      if (!group || !settings || connectionCount < (pools.get(group.address)?.connectionCount ?? 0)) return;
      const { server: host, limit } = settings;
      pools.set(group.address, { object, library: 'SqlClient', host, limit, connectionCount });
    });
  }
  return pools;
});

/** The pool that each task of OpenAsync waits for. */
export const sqlPoolsByOpening = perOwner((clr: ManagedProcess): ReadonlyMap<Address, ConnectionPool | undefined> => {
  const pools = new Map<Address, ConnectionPool | undefined>();
  // Most programs have no SqlClient, and so need no walk of the heap.
  if (!Connection.typeIn(clr) && !clr.access.modules.list().some(({ path }) => path.endsWith('.Data.SqlClient.dll')))
    return pools;
  for (const connection of instancesOf(clr, (type) => Connection.describes(type))) {
    const { opening, group } = Connection.view(connection);
    if (opening) pools.set(opening.task, poolsByGroup(clr).get(group));
  }
  return pools;
});

function connectionIn(object: ManagedObject): ViewOf<typeof Connection> | undefined {
  return Connection.tryView(Command.tryView(object)?.connection ?? object);
}

/** The pool itself, or the pool that an open connection or its command uses. */
export function sqlPoolOf(object: ManagedObject): ConnectionPool | undefined {
  const connection = connectionIn(object);
  // A connection that is not open has one of the DbConnectionClosed classes inside.
  if (connection?.inner?.type.name.includes('.DbConnectionClosed')) return undefined;
  const group = connection?.group ?? Pool.tryView(object)?.group?.address;
  return group ? poolsByGroup(object.clr).get(group) : undefined;
}

export function awaitsSqlReply(connectionOrCommand: ManagedObject): boolean {
  return connectionIn(connectionOrCommand)?.isInAsyncCommand ?? false;
}
