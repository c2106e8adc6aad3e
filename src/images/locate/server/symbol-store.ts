import type * as ChildProcess from 'node:child_process';
import { mkdirSync, mkdtempSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { bundledScript } from '../../../common/bundled-script.js';
import { Interrupted } from '../../../common/errors.js';
import { cacheFolder } from '../../../common/cache-folder.js';
import { host } from '../../../common/host.js';
import { LIMITS } from '../../../common/limits.js';
import { pathInAnyCase } from '../folders.js';
import { ModuleFile } from '../module-file.js';
import type { FileKey } from './keys.js';
import { type Download, KEPT_CERTIFICATES, Outcome } from './protocol.js';
import { namedServers, symbolPathSources, type SymbolServers, type SymbolSource } from './sources.js';

const DEFAULT_TIMEOUT_MS = 30_000;
/** A whole download may take this many time-outs, so that a trickle ends too. */
const TIMEOUTS_PER_DOWNLOAD = 20;
const LONGEST_TIMER_MS = 2 ** 31 - 1;

type Check = (file: ModuleFile) => boolean;
type Server = Extract<SymbolSource, { kind: 'server' }>;

/** The cache of fetched files, and the servers that fill it, if any are named. */
export class SymbolStore {
  readonly servers: readonly Server[];
  readonly isNamedByOption: boolean;
  private readonly sources: readonly SymbolSource[];
  private readonly unreachable = new Set<Server>();

  /** Without `servers`, _NT_SYMBOL_PATH names the sources. */
  constructor(
    servers: SymbolServers | undefined,
    private readonly warn: (message: string) => void,
  ) {
    this.sources =
      servers === undefined ? symbolPathSources(host.environment._NT_SYMBOL_PATH ?? '', warn) : namedServers(servers);
    this.servers = this.sources.filter((source) => source.kind === 'server');
    this.isNamedByOption = servers !== undefined;
  }

  get hasServer(): boolean {
    return this.servers.length > 0;
  }

  get mayFetchCode(): boolean {
    return this.servers.some(({ mayGiveCode }) => mayGiveCode);
  }

  /** Only a file that passes `check` is given, or enters the cache. */
  obtain(key: FileKey, check: Check): ModuleFile | undefined {
    const folder = cacheFolder();
    const cached = folder === undefined ? undefined : join(folder, ...key.inCache);
    for (const path of [...(cached ? [cached] : []), ...this.pathsInFolders(key)]) {
      const file = ModuleFile.openIf(path, check);
      if (file) return file;
    }
    if (cached) return this.fetch(key, cached, check) ? ModuleFile.open(cached) : undefined;
    if (this.hasServer) this.warn('the symbol server is not used, because there is no cache. Set XDG_CACHE_HOME.');
    return undefined;
  }

  /** A folder holds a file by its name, or by its key as a server does. Other tools write those in any letter case. */
  private pathsInFolders({ onServer, isCode }: FileKey): string[] {
    return this.sources.flatMap((source) =>
      source.kind === 'folder' && !isCode
        ? [onServer.slice(0, 1), onServer].flatMap((names) => pathInAnyCase(source.path, names) ?? [])
        : [],
    );
  }

  /** Asks the servers in order. What one answered is of no interest if a later one has the file. */
  private fetch(key: FileKey, path: string, check: Check): boolean {
    const complaints: string[] = [];
    for (const server of this.servers) {
      if (this.unreachable.has(server) || (key.isCode && !server.mayGiveCode)) continue;
      const bytes = this.download(server, key, complaints);
      if (!bytes) continue;
      try {
        if (store(bytes, path, check)) return true;
      } catch (error) {
        this.warn(
          `cannot store ${path}: ${(error as Error).message}. Set XDG_CACHE_HOME to a folder with room for it.`,
        );
        return false;
      }
      complaints.push(
        `${server.url.origin}'s ${key.onServer[0]} is not the build that the dump was taken with, so it is not used`,
      );
    }
    for (const complaint of complaints) this.warn(complaint);
    return false;
  }

  private download(server: Server, key: FileKey, complaints: string[]): Buffer | undefined {
    const { onServer, checksum, isCode = false } = key;
    const url = new URL(server.url);
    url.pathname = [url.pathname.replace(/\/+$/, ''), ...onServer.map(encodeURIComponent)].join('/');
    // Loaded here, because few runs need it and all would pay for it.
    const { spawnSync } = createRequire(import.meta.url)('node:child_process') as typeof ChildProcess;
    const { environment } = host;
    const wanted = Math.ceil(Number(environment.SOS_SYMBOL_TIMEOUT_MS));
    const timeoutMs = Math.min(wanted > 0 ? wanted : DEFAULT_TIMEOUT_MS, LONGEST_TIMER_MS);
    const request: Download = { url: url.href, timeoutMs, checksum, isCode };
    const { status, signal, stdout, stderr, error } = spawnSync(
      host.nodePath,
      ['--no-warnings', bundledScript('download'), JSON.stringify(request)],
      {
        env: { NODE_EXTRA_CA_CERTS: environment[KEPT_CERTIFICATES], ...environment },
        stdio: ['ignore', 'pipe', 'pipe'],
        maxBuffer: 2 * LIMITS.downloadBytes,
        timeout: Math.max(timeoutMs * TIMEOUTS_PER_DOWNLOAD, DEFAULT_TIMEOUT_MS),
        windowsHide: true,
      },
    );
    if (status === Outcome.done && !error) return stdout;
    // Ctrl-C reaches the downloader too, and tells nothing of the server or the file.
    if (signal === 'SIGINT') throw new Interrupted();
    if (status === Outcome.badAnswer) {
      complaints.push(`cannot fetch ${onServer[0]} from ${url.origin}: ${stderr.toString()}`);
    } else if (status !== Outcome.absent) {
      this.unreachable.add(server);
      this.warn(`the symbol server ${url.origin} is not asked again: ${error?.message ?? stderr.toString()}`);
    }
    return undefined;
  }
}

/** The file gets its name only when it is whole and checked, so runs may share the cache. */
function store(bytes: Buffer, path: string, check: Check): boolean {
  mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
  const drafts = mkdtempSync(`${path}.part-`);
  try {
    const draft = join(drafts, 'file');
    writeFileSync(draft, bytes, { flush: true });
    const file = ModuleFile.openIf(draft, check);
    file?.close();
    if (file) renameSync(draft, path);
    return file !== undefined;
  } catch (error) {
    // Windows refuses to replace a file that is open, as it is when another run has just stored it.
    const stored = ModuleFile.openIf(path, check);
    stored?.close();
    if (stored) return true;
    throw error;
  } finally {
    rmSync(drafts, { recursive: true, force: true });
  }
}
