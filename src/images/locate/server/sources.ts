// The places that the user has named for missing files.
import { UsageError } from '../../../common/errors.js';
import { isTamperProof } from './protocol.js';

export type SymbolServers = string | readonly string[];

export type SymbolSource =
  | { readonly kind: 'server'; readonly url: URL; readonly mayGiveCode: boolean }
  | { readonly kind: 'folder'; readonly path: string };

const STORE_PREFIX = /^(srv|cache|symsrv\*[^*]*)\*/i;

/** Throws UsageError for what cannot be a symbol server's address. */
export function parseServerUrls(servers: SymbolServers = []): URL[] {
  return [servers].flat().map((text) => {
    const url = URL.canParse(text) ? new URL(text) : undefined;
    if (!url || !/^https?:$/.test(url.protocol)) throw new UsageError(`"${text}" is not an http or https URL`);
    if (url.username || url.password) throw new UsageError("a symbol server's URL cannot hold a user or password");
    return url;
  });
}

export function namedServers(servers: SymbolServers): SymbolSource[] {
  return parseServerUrls(servers).map((url) => ({ kind: 'server', url, mayGiveCode: isTamperProof(url) }));
}

/**
 * The folders and servers of _NT_SYMBOL_PATH, as in `C:\pdbs;srv*C:\cache*https://server`. Other debuggers share the
 * variable and take only data from its servers, so naming a server there is no consent to run its code.
 */
export function symbolPathSources(symbolPath: string, warn: (message: string) => void): SymbolSource[] {
  const places = symbolPath.split(';').flatMap((element) => element.trim().replace(STORE_PREFIX, '').split('*'));
  return places.filter(Boolean).flatMap((place): SymbolSource[] => {
    if (!/^\w{2,}:\/\//.test(place)) return [{ kind: 'folder', path: place }];
    try {
      return parseServerUrls(place).map((url) => ({ kind: 'server', url, mayGiveCode: false }));
    } catch (error) {
      warn(`a server in _NT_SYMBOL_PATH is not used: ${(error as Error).message}`);
      return [];
    }
  });
}
