import { isWineInstalled } from '../../dumps/lib/wine.mjs';
import { hasDotnet } from './dotnet.js';
import { hasProgram, neededInCi } from './needs.js';

/** Whether Windows programs can be run and dumped here. The SDK fetches their runtime, and `ld` links their libc. */
export const hasWine = hasDotnet && neededInCi(isWineInstalled(), 'the package wine64') && hasProgram('ld');
