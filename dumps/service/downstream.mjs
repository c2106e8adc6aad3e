// The servers that the service calls. They run in the dump maker, so that nothing of them is on the service's heap.
import { once } from 'node:events';
import { createServer as createHttpServer } from 'node:http';
import { createServer as createTcpServer } from 'node:net';

export const SECRETS = {
  query: 'hunter2inQuery',
  header: 'hunter2inHeader',
  body: 'hunter2inBody',
  connectionString: 'hunter2inConnectionString',
};

const LOOPBACK = '127.0.0.1';
const PRICING_DELAY_MS = 20;
const DATABASE_POOL_SIZE = 10;
const BACKLOG = 1024;

/** Starts the servers. Only pricing ever replies; `unanswered` counts the requests and queries that the others have. */
export async function startDownstream() {
  const sockets = new Set();
  const downstream = { unanswered: 0, isPricingStalled: false };
  const ignore = () => downstream.unanswered++;
  const servers = [
    createHttpServer((_, reply) => {
      if (!downstream.isPricingStalled) setTimeout(() => reply.end('9.99'), PRICING_DELAY_MS);
    }),
    createHttpServer(ignore),
    createHttpServer(ignore),
    createTcpServer((socket) => actAsPostgres(socket, ignore)),
  ];
  for (const server of servers) {
    // Node would otherwise close idle connections, and so change the service's state at a moment of its own.
    Object.assign(server, { keepAliveTimeout: 0, headersTimeout: 0, requestTimeout: 0 });
    server.on('connection', (socket) => sockets.add(socket.on('error', () => socket.destroy())));
    await once(server.listen(0, LOOPBACK, BACKLOG), 'listening');
  }
  const [pricing, shipping, inventory, database] = servers.map((server) => server.address().port);
  downstream.env = {
    Downstream__Pricing: `http://${LOOPBACK}:${pricing}`,
    Downstream__Shipping: `http://${LOOPBACK}:${shipping}`,
    Downstream__Inventory: `http://${LOOPBACK}:${inventory}`,
    Downstream__ApiKey: SECRETS.header,
    Downstream__QueryKey: SECRETS.query,
    ConnectionStrings__Reports: [
      `Host=${LOOPBACK};Port=${database};Database=reports;Username=store;Password=${SECRETS.connectionString}`,
      `Maximum Pool Size=${DATABASE_POOL_SIZE};Timeout=600;Command Timeout=600`,
      'SSL Mode=Disable;Server Compatibility Mode=NoTypeLoading',
    ].join(';'),
    PGGSSENCMODE: 'disable',
  };
  downstream.close = () => {
    for (const server of servers) server.close();
    for (const socket of sockets) socket.destroy();
  };
  return downstream;
}

/** Accepts the startup message of PostgreSQL's protocol without a password, and then leaves the first query unanswered. */
function actAsPostgres(socket, onQuery) {
  const message = (type, body) => {
    const header = Buffer.from(`${type}\0\0\0\0`);
    header.writeInt32BE(4 + body.length, 1);
    return Buffer.concat([header, Buffer.from(body)]);
  };
  const authenticationOk = message('R', Buffer.alloc(4));
  const parameters = ['server_version\x0016.0\0', 'integer_datetimes\0on\0'].map((text) => message('S', text));
  const backendKey = message('K', Buffer.alloc(8, 1));
  const readyForQuery = message('Z', 'I');
  socket.once('data', () => {
    socket.once('data', onQuery);
    socket.write(Buffer.concat([authenticationOk, ...parameters, backendKey, readyForQuery]));
  });
}
