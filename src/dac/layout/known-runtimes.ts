import type { Architecture, OperatingSystem } from '../../minidump/dump.js';
import type { Descriptor } from './descriptor.js';
import net10LinuxArm64 from './generated/10-linux-arm64.js';
import net10LinuxX64 from './generated/10-linux-x64.js';
import net10WindowsX64 from './generated/10-windows-x64.js';
import net10WindowsX86 from './generated/10-windows-x86.js';
import net9LinuxArm64 from './generated/9-linux-arm64.js';
import net9LinuxX64 from './generated/9-linux-x64.js';
import net9WindowsX64 from './generated/9-windows-x64.js';
import net9WindowsX86 from './generated/9-windows-x86.js';
import { tablesFor } from './known-layouts.js';
import type { LayoutTable, RuntimeLayout } from './layout.js';

export interface KnownRuntime {
  readonly majorVersion: number;
  /** A platform may have a generated copy of its descriptor, which is compiled only when it is tried. */
  readonly platforms: Partial<Record<`${OperatingSystem} ${Architecture}`, { generated?: () => LayoutTable }>>;
  /** The versions of the runtime's data contracts that our code follows. Absent where it has no descriptor. */
  readonly contracts?: Descriptor['contracts'];
  /** We carry no copy of its descriptor. */
  readonly needsDescriptor?: boolean;
}

const atVersion = (names: string, version: number | string): Descriptor['contracts'] =>
  Object.fromEntries(names.split(' ').map((name) => [name, version]));

const GC_CONTRACT = 'c1';
const FIRST_CONTRACTS = 'EcmaMetadata Exception Loader Object RuntimeTypeSystem Thread';

/** The runtimes are tried in this order. */
export const KNOWN_RUNTIMES: readonly KnownRuntime[] = [
  {
    majorVersion: 10,
    platforms: {
      'linux x64': { generated: net10LinuxX64 },
      'linux arm64': { generated: net10LinuxArm64 },
      'windows x64': { generated: net10WindowsX64 },
      'windows x86': { generated: net10WindowsX86 },
    },
    contracts: { ...atVersion(`${FIRST_CONTRACTS} CodeVersions StackWalk`, 1), ExecutionManager: 2, PrecodeStubs: 3 },
  },
  { majorVersion: 8, platforms: { 'linux x64': {}, 'linux arm64': {}, 'windows x64': {}, 'windows x86': {} } },
  {
    majorVersion: 9,
    platforms: {
      'linux x64': { generated: net9LinuxX64 },
      'linux arm64': { generated: net9LinuxArm64 },
      'windows x64': { generated: net9WindowsX64 },
      'windows x86': { generated: net9WindowsX86 },
    },
    contracts: atVersion(FIRST_CONTRACTS, 1),
  },
  {
    majorVersion: 11,
    platforms: { 'linux x64': {}, 'linux arm64': {}, 'windows x64': {}, 'windows arm64': {} },
    contracts: atVersion(
      `${FIRST_CONTRACTS} CodeVersions DebugInfo ExecutionManager GCInfo PrecodeStubs StackWalk SyncBlock`,
      'c1',
    ),
    needsDescriptor: true,
  },
];

/** Whether the descriptor, or the lack of one, leaves room for the dump to be of this runtime. */
export function fitsDescriptor(runtime: KnownRuntime, descriptor: Descriptor | undefined): boolean {
  if (!descriptor) return !runtime.needsDescriptor;
  const { productVersion, contracts } = descriptor;
  return (
    runtime.contracts !== undefined &&
    Object.entries(runtime.contracts).every(([name, version]) => contracts[name] === version) &&
    // The GC has a descriptor of its own, which a dump without a heap may lack.
    (contracts.GC ?? GC_CONTRACT) === GC_CONTRACT &&
    (productVersion === undefined || parseInt(productVersion) === runtime.majorVersion)
  );
}

export function layoutOf(
  { majorVersion, platforms }: KnownRuntime,
  { os, architecture }: { os: OperatingSystem; architecture: Architecture },
): RuntimeLayout {
  const platform = { majorVersion, os, architecture };
  const generated = platforms[`${os} ${architecture}`]?.generated?.();
  return { ...platform, tables: [...tablesFor(platform), ...(generated ? [generated] : [])] };
}
