import type { ManagedObject } from '../heap/managed-object.js';

/** The connections of a client to one HTTP or database server. */
export interface ConnectionPool {
  readonly object: ManagedObject;
  readonly library: 'HttpClient' | 'Npgsql' | 'SqlClient';
  /** The host's name, with the port if that is known. */
  readonly host: string | undefined;
  /** Undefined for no limit. */
  readonly limit: number | undefined;
  /** The number of connections that are open or being opened. */
  readonly connectionCount: number;
}

export function isAtLimit({ limit = Infinity, connectionCount }: ConnectionPool): boolean {
  return connectionCount >= limit;
}

export function hostAndPort(host: string | undefined, port: number): string | undefined {
  return host && `${/^[\da-f]*:[\da-f:.]*:/i.test(`${host}:`) ? `[${host}]` : host}:${port}`;
}
