// The service's clients. Every request carries a secret in its query and headers, and a POST also in its body.
import { Agent, request } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { SECRETS } from './downstream.mjs';

/** The pause of a client between its requests, which bounds the load. */
const THINK_MS = 10;
/** The note ends in a character that the pattern of `service-regex` cannot match. */
const BODY = JSON.stringify({ productId: 1, quantity: 2, note: `${SECRETS.body} must never be printed in a report!` });
const HEADERS = {
  authorization: `Bearer ${SECRETS.header}`,
  cookie: `session=${SECRETS.header}`,
  'content-type': 'application/json',
};

/** The requests of one call have the ids 0, 1, 2 and so on. The clients stop when the service does. */
export class Clients {
  loadReplies = 0;
  /** The first error of a request that nothing waits for. */
  failure;
  #agent = new Agent({ keepAlive: true });
  #site;

  constructor(site) {
    this.#site = site;
  }

  async complete(count, method, route) {
    for (let id = 0; id < count; id++) await this.#call(method, route, id);
  }

  send(count, method, route) {
    for (let id = 0; id < count; id++) this.#inBackground(this.#call(method, route, id));
  }

  load(clients, method, route) {
    let id = 0;
    const browse = async () => {
      for (;;) {
        await this.#call(method, route, id++);
        this.loadReplies++;
        await sleep(THINK_MS);
      }
    };
    for (let client = 0; client < clients; client++) this.#inBackground(browse());
  }

  #inBackground(work) {
    work.catch((error) => (this.failure ??= error));
  }

  #call(method, route, id) {
    const url = `${this.#site}/${route.replace('{id}', id)}?token=${SECRETS.query}`;
    return new Promise((resolve, reject) => {
      const onReply = (reply) => {
        if (reply.statusCode >= 300) reject(new Error(`${method} ${route} gave the status ${reply.statusCode}`));
        reply.on('error', reject).on('end', resolve).resume();
      };
      request(url, { method, headers: HEADERS, agent: this.#agent }, onReply)
        .on('error', reject)
        .end(method === 'POST' ? BODY : undefined);
    });
  }
}
