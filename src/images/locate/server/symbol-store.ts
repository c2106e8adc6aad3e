import type * as ChildProcess from 'node:child_process';
import { mkdirSync, mkdtempSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, isAbsolute, join } from 'node:path';
import { bundledScript } from '../../../common/bundled-script.js';
import { Interrupted, UsageError } from '../../../common/errors.js';
import { host } from '../../../common/host.js';
import { LIMITS } from '../../../common/limits.js';
import { ModuleFile } from '../module-file.js';
import type { FileKey } from './keys.js';
import { isTamperProof, Outcome } from './protocol.js';

const DEFAULT_TIMEOUT_MS = 30_000;
/** A whole download may take this many time-outs, so that a trickle ends too. */
const TIMEOUTS_PER_DOWNLOAD = 20;
const LONGEST_TIMER_MS = 2 ** 31 - 1;

type Check = (file: ModuleFile) => boolean;

/** Throws UsageError for what cannot be a symbol server's address. */
export function parseServerUrl(text: string): URL {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (!url || !/^https?:$/.test(url.protocol)) throw new UsageError(`"${text}" is not an http or https URL`);
  if (url.username || url.password) throw new UsageError("a symbol server's URL cannot hold a user or password");
  return url;
}

export function cacheFolder(): string | undefined {
  const { XDG_CACHE_HOME, LOCALAPPDATA, HOME } = host.environment;
  const root = [XDG_CACHE_HOME, LOCALAPPDATA, HOME && join(HOME, '.cache')].find((path) => path && isAbsolute(path));
  return root && join(root, 'sos-analyzer');
}

/** The cache of fetched files, and the server that fills it, if one is named. */
export class SymbolStore {
  private readonly server?: URL;
  private isUnreachable = false;

  constructor(
    server: string | undefined,
    private readonly warn: (message: string) => void,
  ) {
    this.server = server === undefined ? undefined : parseServerUrl(server);
  }

  get hasServer(): boolean {
    return this.server !== undefined;
  }

  get mayFetchCode(): boolean {
    return this.server !== undefined && isTamperProof(this.server);
  }

  /** Only a file that passes `check` is given, or enters the cache. */
  obtain(key: FileKey, check: Check): ModuleFile | undefined {
    const folder = cacheFolder();
    if (folder === undefined) {
      if (this.server) this.warn('the symbol server is not used, because there is no cache. Set XDG_CACHE_HOME.');
      return undefined;
    }
    const path = join(folder, ...key.inCache);
    return ModuleFile.openIf(path, check) ?? (this.fetch(key, path, check) ? ModuleFile.open(path) : undefined);
  }

  private fetch({ onServer }: FileKey, path: string, check: Check): boolean {
    if (!this.server || this.isUnreachable) return false;
    const url = new URL(this.server);
    url.pathname = [url.pathname.replace(/\/+$/, ''), ...onServer.map(encodeURIComponent)].join('/');
    const bytes = this.download(url, onServer[0]);
    if (!bytes) return false;
    try {
      if (store(bytes, path, check)) return true;
      this.warn(`the symbol server's ${onServer[0]} is not the build that the dump was taken with, so it is not used`);
    } catch (error) {
      this.warn(`cannot store ${path}: ${(error as Error).message}. Set XDG_CACHE_HOME to a folder with room for it.`);
    }
    return false;
  }

  private download(url: URL, name: string): Buffer | undefined {
    // Loaded here, because few runs need it and all would pay for it.
    const { spawnSync } = createRequire(import.meta.url)('node:child_process') as typeof ChildProcess;
    const wanted = Math.ceil(Number(host.environment.SOS_SYMBOL_TIMEOUT_MS));
    const timeoutMs = Math.min(wanted > 0 ? wanted : DEFAULT_TIMEOUT_MS, LONGEST_TIMER_MS);
    const { status, signal, stdout, stderr, error } = spawnSync(
      host.nodePath,
      ['--no-warnings', bundledScript('download'), url.href, String(timeoutMs)],
      {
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
      this.warn(`cannot fetch ${name} from ${url.origin}: ${stderr.toString()}`);
    } else if (status !== Outcome.absent) {
      this.isUnreachable = true;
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
  } finally {
    rmSync(drafts, { recursive: true, force: true });
  }
}
