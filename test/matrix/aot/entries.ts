// The Native AOT dumps that sos claims to read. No DAC can be their oracle, so they have subjects of their own.

export interface AotEntry {
  /** What follows the program in a fixture's name. */
  name: string;
  major: number;
  kind: 'full' | 'gcore' | 'kernel';
  server: boolean;
  /** Every subject runs on the plain entry of a version. The others run only those on the heap and its roots. */
  isPlain: boolean;
}

const SDK_MAJOR = 10;

function entry(major: number, variant?: 'server' | 'gcore' | 'kernel'): AotEntry {
  const name = [major === SDK_MAJOR ? '' : `@${major}.0`, 'aot', ...(variant ? [variant] : [])].join('+');
  return {
    name,
    major,
    kind: variant && variant !== 'server' ? variant : 'full',
    server: variant === 'server',
    isPlain: !variant,
  };
}

export const AOT_ENTRIES = [
  ...[8, 9].flatMap((major) => [entry(major), entry(major, 'server')]),
  ...([undefined, 'server', 'gcore', 'kernel'] as const).map((variant) => entry(SDK_MAJOR, variant)),
];

/** Each other version costs one more publish. */
export const isExhaustiveOnly = ({ major }: AotEntry) => major !== SDK_MAJOR;
