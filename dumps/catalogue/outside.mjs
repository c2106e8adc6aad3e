// A large program that is not ours: the SDK's ASP.NET Core MVC site, after it has served some requests.
const PAGES = ['/', '/Home/Privacy', '/Home/Error', '/css/site.css', '/no-such-page'];
const ROUNDS = 150;

async function browse([, site]) {
  for (let round = 0; round < ROUNDS; round++) {
    await Promise.all(PAGES.map(async (page) => (await globalThis.fetch(site + page)).arrayBuffer()));
  }
  return { requests: ROUNDS * PAGES.length };
}

export default {
  outside: {
    program: 'Site',
    template: ['mvc', '--no-https'],
    // Compressing the site's scripts would take longer than building it.
    properties: { CompressionEnabled: false },
    env: { ASPNETCORE_URLS: 'http://127.0.0.1:0', DOTNET_gcServer: '0' },
    ready: /Now listening on: (http:\/\/127\.0\.0\.1:\d+)\s/,
    exercise: browse,
    twin: true,
  },
};
