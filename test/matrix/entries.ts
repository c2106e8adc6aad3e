// Every runtime, platform, GC and kind of dump that sos claims to read. docs/support.md is held against this list.
import { PATCHES } from '../../dumps/lib/runtimes.mjs';

export interface Entry {
  /** For a fresh dump, what follows the program in a fixture's name: `@9.0.4+server`. Else the foreign dump's file. */
  name: string;
  /** A fresh entry runs any program of the catalogue. A foreign one is a dump of `shop`. */
  source: 'fresh' | 'foreign';
  /** What the entry is there to show. Every subject runs on all, and adds its rarest cases for a version. */
  shows: 'version' | 'patch' | 'gc' | 'kind' | 'platform';
  major: number;
  platform: 'linux-x64' | 'linux-arm64' | 'linux-musl-x64' | 'win-x64' | 'win-x86';
  kind: 'heap' | 'full' | 'crash' | 'mini' | 'triage' | 'gcore' | 'kernel' | 'single-file';
  server: boolean;
  regions: boolean;
  /** The engine that `auto` must pick. */
  engine: 'builtin' | 'dac';
  /** Mini and triage dumps answer only about threads, stacks and exceptions. */
  hasHeap: boolean;
  /** The dump lacks metadata or code, so it is opened with `--binaries`. */
  needsBinaries: boolean;
  /** The dac engine can open the dump here. Otherwise dotnet-dump's answers stand in for the DAC's. */
  hasDac: boolean;
}

const FIRST_BUILTIN = 8;
const FIRST_WITH_REGIONS = 7;

function fresh(shows: Entry['shows'], version: string, ...variants: string[]): Entry {
  const major = parseInt(version);
  const kind = (shows === 'kind' ? variants[0] : 'heap') as Entry['kind'];
  return {
    name: [version === 'sdk' ? '' : `@${version}`, ...variants].join('+'),
    source: 'fresh',
    shows,
    major: version === 'sdk' ? 10 : major,
    platform: 'linux-x64',
    kind,
    server: variants.includes('server'),
    regions: !variants.includes('segments') && !(major < FIRST_WITH_REGIONS),
    engine: major < FIRST_BUILTIN ? 'dac' : 'builtin',
    hasHeap: kind !== 'mini' && kind !== 'triage',
    needsBinaries: ['gcore', 'kernel', 'mini', 'triage'].includes(kind) || major === 6,
    hasDac: true,
  };
}

/** Our own fixtures, run under Wine. */
function onWindows(shows: Entry['shows'], version: string, kind: 'full' | 'heap', ...variants: string[]): Entry {
  const entry = fresh(shows, version, 'windows', ...(kind === 'full' ? [kind] : []), ...variants);
  return { ...entry, platform: 'win-x64', kind, needsBinaries: kind === 'heap', hasDac: false };
}

function foreign(name: string, kind: Entry['kind']): Entry {
  const [, major, platform] = /^shop-(\d+)\.0-(.*?(?:x64|arm64|x86))/.exec(name)!;
  return {
    name,
    source: 'foreign',
    shows: 'platform',
    major: Number(major),
    platform: platform as Entry['platform'],
    kind,
    server: false,
    regions: platform !== 'win-x86',
    engine: 'builtin',
    hasHeap: true,
    needsBinaries: platform === 'win-x64' && kind === 'heap',
    hasDac: false,
  };
}

/** .NET 10 is the SDK's, whose fixtures other tests make anyway. */
const VERSIONS = ['8.0', '9.0', 'sdk', '11.0'];
const OTHER_PATCHES = [PATCHES['8.0'][0], PATCHES['9.0'][0], ...PATCHES['10.0']];

const WINDOWS_IN_CI = onWindows('version', '10.0', 'full');
const OTHERS_ON_WINDOWS = [
  ...['8.0', '9.0', '11.0'].map((version) => onWindows('version', version, 'full')),
  ...['8.0', '9.0', '10.0', '11.0'].map((version) => onWindows('kind', version, 'heap')),
  onWindows('gc', '10.0', 'full', 'server'),
];

export const ENTRIES: Entry[] = [
  WINDOWS_IN_CI,
  ...OTHERS_ON_WINDOWS,
  ...['6.0', '7.0', ...VERSIONS].map((version) => fresh('version', version)),
  ...OTHER_PATCHES.map((patch) => fresh('patch', patch)),
  ...VERSIONS.flatMap((version) => [fresh('gc', version, 'server'), fresh('gc', version, 'segments')]),
  ...['sdk', '11.0'].map((version) => fresh('gc', version, 'server', 'segments')),
  ...VERSIONS.map((version) => fresh('kind', version, 'mini')),
  ...['sdk', '11.0'].flatMap((version) => ['triage', 'kernel'].map((kind) => fresh('kind', version, kind))),
  ...['full', 'gcore', 'single-file'].map((kind) => fresh('kind', 'sdk', kind)),
  ...['8.0', '9.0'].map((version) => fresh('kind', version, 'single-file')),
  foreign('shop-10.0-linux-arm64-heap.core', 'heap'),
  foreign('shop-10.0-linux-arm64-full.core', 'full'),
  foreign('shop-8.0-linux-arm64-heap.core', 'heap'),
  foreign('shop-9.0-linux-arm64-heap.core', 'heap'),
  foreign('shop-10.0-linux-musl-x64-heap.core', 'heap'),
  foreign('shop-10.0-win-x64.dmp', 'full'),
  foreign('shop-10.0-win-x64-crash.dmp', 'crash'),
  foreign('shop-10.0-win-x64-heap.dmp', 'heap'),
  foreign('shop-8.0-win-x64.dmp', 'full'),
  foreign('shop-9.0-win-x64.dmp', 'full'),
  foreign('shop-11.0-win-x64-heap.dmp', 'heap'),
  foreign('shop-8.0-win-x86.dmp', 'full'),
  foreign('shop-10.0-win-x86.dmp', 'full'),
];

/** These run only with SOS_TEST_EXHAUSTIVE=1. CI runs each of these variants on another version. */
export const EXHAUSTIVE_ONLY = new Set([
  `@${PATCHES['9.0'][0]}`,
  `@${PATCHES['10.0'][0]}`,
  '@8.0+server',
  '@8.0+single-file',
  '@9.0+server',
  '@9.0+segments',
  '@9.0+mini',
  '@9.0+single-file',
  '@11.0+segments',
  '@11.0+mini',
  '@11.0+server+segments',
  '@11.0+triage',
  '@11.0+kernel',
  ...OTHERS_ON_WINDOWS.map(({ name }) => name),
]);

export const isWindowsHeap = ({ platform, kind }: Entry): boolean => platform === 'win-x64' && kind === 'heap';
