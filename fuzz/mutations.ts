// Chooses which of the bytes that a run read are changed, and to what.
import { statSync } from 'node:fs';
import { basename } from 'node:path';
import type { Damage, Read } from './files.js';
import type { Random } from './random.js';

const PATCH_COUNTS = [1, 1, 2, 3, 5, 8, 16, 32];
const EDGES = [0n, 1n, 2n, 0x7fn, 0x80n, 0xffn, 0x7fffn, 0xffffn, 0xff_ffffn, 0x3fff_ffffn, 0x7fff_ffffn, 0x8000_0000n];
const WIDE_EDGES = [0xffff_ffffn, 1n << 32n, 1n << 40n, (1n << 53n) - 8n, 1n << 63n, -8n, -1n];
const WORD = 8;

/** Each place in the code that reads is as likely as any other, however often it runs. */
export function chooseDamage(sites: readonly (readonly Read[])[], random: Random): Damage {
  const patches = Array.from({ length: random.pick(PATCH_COUNTS) }, () => {
    // The first sites open the dump, which every command does, so the later ones get more turns.
    const site = sites[Math.max(random.below(sites.length), random.oneIn(4) ? 0 : random.below(sites.length))];
    const read = random.pick(site);
    return read.length > WORD ? patchInBlock(read, sites, random) : patchOfValue(read, site, sites, random);
  });
  if (!random.oneIn(24)) return { patches };
  const { path, offset } = random.pick(patches);
  const { size } = statSync(path);
  // Most cuts leave no runtime, so some are near the end.
  return {
    patches: [],
    cut: { path, size: random.pick([offset, random.below(size), size - random.below(size >>> 6)]) },
  };
}

export function describeDamage({ patches, cut }: Damage): string {
  if (cut) return `${basename(cut.path)} cut to ${cut.size} bytes`;
  return patches.map(({ path, offset, bytes }) => `${basename(path)}@${offset}=${bytes.toString('hex')}`).join(' ');
}

type Patch = Damage['patches'][number];

function patchOfValue(read: Read, site: readonly Read[], sites: readonly (readonly Read[])[], random: Random): Patch {
  const old = numberIn(read);
  const value = random.pick([
    () => 0n,
    () => edge(random),
    () => edge(random),
    () => old ^ (1n << BigInt(random.below(8 * read.length))),
    () => old + BigInt(random.pick([-1, 1, -WORD, WORD]) * (1 + random.below(4))),
    // What the same code read elsewhere closes a list into a ring, or puts one structure in another's place.
    () => numberIn(random.pick(site)),
    () => numberIn(random.pick(site)),
    () => numberIn(random.pick(random.pick(sites))),
    // The structure that holds the pointer starts a few words before it.
    () => BigInt((read.address ?? 0) - WORD * random.below(8)),
  ])();
  return { path: read.path, offset: read.offset, bytes: bytesOf(value, read.length) };
}

function patchInBlock({ path, offset, length }: Read, sites: readonly (readonly Read[])[], random: Random): Patch {
  const size = random.pick([1, 2, 4, WORD]);
  // What decides the rest of a block is mostly near its start.
  const reach = Math.min(length, random.pick([32, 256, length]));
  const value = random.pick([edge(random), BigInt(random.below(256)), numberIn(random.pick(random.pick(sites)))]);
  return { path, offset: offset + size * random.below(Math.floor(reach / size)), bytes: bytesOf(value, size) };
}

function edge(random: Random): bigint {
  return random.pick(random.oneIn(2) ? EDGES : WIDE_EDGES);
}

function numberIn({ value }: Read): bigint {
  return Buffer.concat([value], WORD).readBigUInt64LE();
}

function bytesOf(value: bigint, size: number): Buffer {
  const bytes = Buffer.alloc(WORD);
  bytes.writeBigUInt64LE(BigInt.asUintN(64, value));
  return bytes.subarray(0, size);
}
