import { CODE_TABLES } from './code-table.js';
import { GC_TABLE } from './gc-table.js';
import net10LinuxX64 from './generated/10-linux-x64.json' with { type: 'json' };
import type { RuntimeLayout } from './layout.js';
import { NET10_LINUX_LOADER_HEAPS } from './loader-heap-table.js';
import { NET10, NET10_LINUX } from './net10.js';
import { GC_ROOTS, NET10_LINUX_ROOTS, NET10_ROOTS } from './roots-table.js';
import { NET10_LINUX_SYNC_BLOCKS, NET10_SYNC_BLOCKS } from './sync-block-table.js';
import { NET10_LINUX_X64_STACKS, NET10_STACKS } from './stack-table.js';

export const KNOWN_LAYOUTS: readonly RuntimeLayout[] = [
  {
    majorVersion: 10,
    os: 'linux',
    architecture: 'x64',
    tables: [
      GC_TABLE,
      NET10,
      ...CODE_TABLES['10-linux-x64'],
      NET10_STACKS,
      NET10_LINUX_X64_STACKS,
      NET10_LINUX,
      NET10_SYNC_BLOCKS,
      NET10_LINUX_SYNC_BLOCKS,
      GC_ROOTS,
      NET10_ROOTS,
      NET10_LINUX_ROOTS,
      NET10_LINUX_LOADER_HEAPS,
      net10LinuxX64,
    ],
  },
];
