// A Native AOT program that is not ours: the SDK's minimal API, after it has served some requests.
const PAGES = ['/todos', '/todos/1', '/todos/99', '/no-such-page'];
const ROUNDS = 100;

async function browse([, site]) {
  for (let round = 0; round < ROUNDS; round++) {
    await Promise.all(PAGES.map(async (page) => (await globalThis.fetch(site + page)).arrayBuffer()));
  }
  return { todos: await (await globalThis.fetch(`${site}/todos`)).json() };
}

export default {
  'minimal-api': {
    program: 'Api',
    template: ['webapiaot'],
    aot: true,
    kind: 'full',
    env: { ASPNETCORE_URLS: 'http://127.0.0.1:0' },
    ready: /Now listening on: (http:\/\/127\.0\.0\.1:\d+)\s/,
    exercise: browse,
  },
};
