import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { MessageChannel, receiveMessageOnPort, Worker } from 'node:worker_threads';

/** The first segment of a request's path picks how the server behaves; the rest is the key. */
const SERVER = `
const { workerData: { files, log, tls }, parentPort } = require('node:worker_threads');
let count = 0;
const server = require(tls ? 'node:https' : 'node:http').createServer(tls ?? {}, (request, response) => {
  log.postMessage(request.url);
  const isFirst = ++count === 1;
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
  if (mode === 'busy' || (mode === 'busy-once' && isFirst)) return response.writeHead(503).end();
  if (mode === 'reset-once' && isFirst) return request.socket.resetAndDestroy();
  if (mode === 'false-gzip') return response.writeHead(200, { 'content-encoding': 'gzip' }).end('plain');
  if (!bytes) return response.writeHead(404).end();
  if (mode === 'gzip' && request.headers['accept-encoding'] === 'gzip')
    return response.writeHead(200, { 'content-encoding': 'gzip' }).end(require('node:zlib').gzipSync(bytes));
  if (mode.startsWith('SHA') && request.headers.symbolchecksum !== mode) return response.writeHead(403).end();
  response.writeHead(200, { 'content-length': bytes.length });
  if (!/^(broken|stalling)/.test(mode) || (mode === 'broken-once' && !isFirst)) return response.end(bytes);
  response.write(bytes.subarray(0, bytes.length - 1), () => mode !== 'stalling' && response.destroy());
});
server.listen(0, '127.0.0.1', () => parentPort.postMessage(server.address().port));
`;

/** It passes requests on to loopback alone. With `reply`, it gives that status line to each CONNECT. */
const PROXY = `
const { workerData: { log, reply }, parentPort } = require('node:worker_threads');
const http = require('node:http');
const note = ({ method, url, headers }) => {
  const user = Buffer.from(headers['proxy-authorization']?.slice('Basic '.length) ?? '', 'base64');
  log.postMessage([method, url, user].join(' ').trim());
};
const server = http.createServer((request, response) => {
  note(request);
  const { port, pathname: path } = new URL(request.url);
  http.get({ host: '127.0.0.1', port, path }, (answer) => answer.pipe(response.writeHead(answer.statusCode)));
});
server.on('connect', (request, client) => {
  note(request);
  client.on('error', () => {});
  if (reply) return client.end('HTTP/1.1 ' + reply + '\\r\\ncontent-length: 0\\r\\n\\r\\n');
  const target = require('node:net').connect(request.url.split(':')[1], '127.0.0.1').on('error', () => {});
  client.write('HTTP/1.1 200 OK\\r\\n\\r\\n');
  client.pipe(target).pipe(client);
});
server.listen(0, '127.0.0.1', () => parentPort.postMessage(server.address().port));
`;

/** Each runs in a thread of its own, because sos blocks while it downloads. */
async function listen(script: string, data: object) {
  const { port1, port2 } = new MessageChannel();
  const worker = new Worker(script, { eval: true, workerData: { ...data, log: port2 }, transferList: [port2] });
  const [port] = await once(worker, 'message');
  return {
    host: `127.0.0.1:${port}`,
    /** What was asked for since the last call. */
    requests() {
      const paths: string[] = [];
      for (let next; (next = receiveMessageOnPort(port1));) paths.push(next.message);
      return paths;
    },
    stop: async () => void (await worker.terminate()),
  };
}

/** A symbol server on loopback. */
export async function startSymbolServer(files: Record<string, Uint8Array>, tls?: { key: string; cert: string }) {
  const server = await listen(SERVER, { files, tls });
  return { ...server, url: (mode = 'ok') => `${tls ? 'https' : 'http'}://${server.host}/${mode}` };
}

export const startProxy = (reply?: string) => listen(PROXY, { reply });

/** A new self-signed certificate for 127.0.0.1, made with openssl. */
export function loopbackCertificate(folder: string) {
  const [keyPath, path] = ['key.pem', 'cert.pem'].map((name) => join(folder, name));
  const words = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=sos'.split(' ');
  const files = ['-keyout', keyPath, '-out', path];
  execFileSync('openssl', [...words, '-addext', 'subjectAltName=IP:127.0.0.1', ...files], { stdio: 'ignore' });
  return { path, tls: { key: readFileSync(keyPath, 'utf8'), cert: readFileSync(path, 'utf8') } };
}
