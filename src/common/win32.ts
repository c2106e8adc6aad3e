import { createRequire } from 'node:module';
import { arch } from 'node:os';
import type Koffi from 'koffi';
import { isWindows } from './host.js';
import { lazy } from './memo.js';

/** Handles and addresses are declared as `intptr_t`, so that they are plain numbers. */
type NativeFunction = (...args: (number | string | ArrayBufferView | null)[]) => number;

/**
 * Binds functions of a library when they are first needed. Each is given by its name, with its result type and then
 * its parameter types. `null` stands for Node itself. The result is undefined on other systems, and without koffi.
 */
export function windowsFunctions<Name extends string>(
  library: 'kernel32.dll' | null,
  types: Readonly<Record<Name, string>>,
): () => Record<Name, NativeFunction> | undefined {
  return lazy(() => {
    // The callers' structures are laid out for 64-bit Node.
    if (!isWindows || arch() === 'ia32') return undefined;
    try {
      const loaded = (createRequire(import.meta.url)('koffi') as typeof Koffi).load(library);
      const bound = Object.entries<string>(types).map(([name, type]) => [
        name,
        loaded.func(type.replace('(', ` ${name}(`)),
      ]);
      return Object.fromEntries(bound) as Record<Name, NativeFunction>;
    } catch {
      return undefined;
    }
  });
}
