import { once } from 'node:events';
import { MessageChannel, receiveMessageOnPort, Worker } from 'node:worker_threads';

/** The first segment of a request's path picks how the server behaves; the rest is the key. */
const SERVER = `
const { workerData: { files, log }, parentPort } = require('node:worker_threads');
const server = require('node:http').createServer((request, response) => {
  log.postMessage(request.url);
  const [, mode, ...segments] = request.url.split('/');
  const key = segments.join('/');
  const bytes = files[key];
  const redirect = (location) => response.writeHead(302, { location }).end();
  if (mode === 'silent') return;
  if (mode === 'moved') return redirect('/ok/' + key);
  if (mode === 'loop') return redirect(request.url);
  if (mode === 'ftp') return redirect('ftp://' + request.headers.host + '/ok/' + key);
  if (mode === 'failing') return response.writeHead(500).end();
  if (mode === 'page') return response.end('<html>Sign in</html>');
  if (mode === 'huge') return response.writeHead(200, { 'content-length': 2 ** 40 }).write('x');
  if (mode === 'endless') {
    const block = Buffer.alloc(1 << 20);
    const pour = () => { while (response.write(block)); };
    return response.on('drain', pour), pour();
  }
  if (!bytes) return response.writeHead(404).end();
  response.writeHead(200, { 'content-length': bytes.length });
  if (mode === 'ok') return response.end(bytes);
  response.write(bytes.subarray(0, bytes.length - 1), () => mode === 'broken' && response.destroy());
});
server.listen(0, '127.0.0.1', () => parentPort.postMessage(server.address().port));
`;

/** A symbol server on loopback. It runs in a thread of its own, because sos blocks while it downloads. */
export async function startSymbolServer(files: Record<string, Uint8Array>) {
  const { port1, port2 } = new MessageChannel();
  const worker = new Worker(SERVER, { eval: true, workerData: { files, log: port2 }, transferList: [port2] });
  const [port] = await once(worker, 'message');
  return {
    url: (mode = 'ok') => `http://127.0.0.1:${port}/${mode}`,
    /** The paths asked for since the last call. */
    requests() {
      const paths: string[] = [];
      for (let next; (next = receiveMessageOnPort(port1));) paths.push(next.message);
      return paths;
    },
    stop: async () => void (await worker.terminate()),
  };
}
