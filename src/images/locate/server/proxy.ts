// Which proxy the environment asks for, by the variables and rules of curl.
import { BlockList, isIP } from 'node:net';
import { isLoopback } from './protocol.js';

type Environment = Readonly<Record<string, string | undefined>>;

/** Undefined for a direct connection. Throws an Error if the variable names no http or https proxy. */
export function proxyFor(url: URL, environment: Environment): URL | undefined {
  const valueOf = (name: string): string => environment[name] || environment[name.toUpperCase()] || '';
  const name = [`${url.protocol.slice(0, -1)}_proxy`, 'all_proxy'].find(valueOf);
  const exceptions = valueOf('no_proxy')
    .toLowerCase()
    .split(/[\s,]+/);
  if (name === undefined || exceptions.some((entry) => covers(entry, url))) return undefined;
  const text = valueOf(name).includes('://') ? valueOf(name) : `http://${valueOf(name)}`;
  const proxy = URL.canParse(text) ? new URL(text) : undefined;
  const isUsable = proxy !== undefined && /^https?:$/.test(proxy.protocol);
  // A proxy on another machine would connect to its own loopback.
  if (isLoopback(url) && !(isUsable && isLoopback(proxy))) return undefined;
  // The value is not shown, because it may hold a password.
  if (!isUsable) throw new Error(`${name.toUpperCase()} does not name an http or https proxy`);
  return proxy;
}

/** An entry is `*`, a domain with its subdomains, an address or a CIDR block. A domain or address may have a port. */
function covers(entry: string, { protocol, hostname, port }: URL): boolean {
  const host = withoutBrackets(hostname);
  if (entry === '*' || entry === host) return true;
  if (entry.includes('/')) return isInBlock(host, entry);
  const [, name, onlyPort] = /^(?:\*?\.)?(.*?)(?::(\d+))?$/.exec(entry) ?? [];
  if (!name || (onlyPort && onlyPort !== (port || (protocol === 'https:' ? '443' : '80')))) return false;
  return host === withoutBrackets(name) || (isIP(host) === 0 && host.endsWith(`.${name}`));
}

function isInBlock(host: string, block: string): boolean {
  const [network, bits] = block.split('/');
  const version = isIP(network);
  if (version === 0 || version !== isIP(host) || !/^\d+$/.test(bits) || Number(bits) > (version === 4 ? 32 : 128))
    return false;
  const family = version === 4 ? 'ipv4' : 'ipv6';
  const list = new BlockList();
  list.addSubnet(network, Number(bits), family);
  return list.check(host, family);
}

export function withoutBrackets(host: string): string {
  return host.replace(/^\[(.*)\]$/, '$1');
}
