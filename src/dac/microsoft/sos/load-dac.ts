import koffi, { type LibraryHandle } from 'koffi';
import { OpenError } from '../../../common/errors.js';
import { isWindows } from '../../../common/host.js';
import type { Target } from '../../target/target.js';
import { bindObject, type CallObserver } from '../com/client.js';
import { guidBytes } from '../com/guid.js';
import { HResultError } from '../com/hresult.js';
import type { ComInterface, ComObject, Instance, Methods } from '../com/signature.js';
import { createDataTarget } from './data-target.js';
import * as interfaces from './interfaces.js';

/** A loaded DAC, attached to a dump. The interfaces that .NET 6 lacks may be undefined. */
export interface Dac {
  readonly target: Target;
  /** The dump's id for each thread that the runtime knows by another. It is filled when the threads are listed. */
  readonly dumpThreadIds: Map<number, number>;
  /** Held because koffi unloads a library that nothing refers to. */
  readonly library: LibraryHandle;
  readonly dataProcess: Instance<typeof interfaces.IXCLRDataProcess>;
  readonly sos: Instance<typeof interfaces.ISOSDacInterface>;
  readonly sos5: Instance<typeof interfaces.ISOSDacInterface5>;
  readonly sos6: Instance<typeof interfaces.ISOSDacInterface6>;
  readonly sos8: Instance<typeof interfaces.ISOSDacInterface8>;
  readonly sos3?: Instance<typeof interfaces.ISOSDacInterface3>;
  readonly sos12?: Instance<typeof interfaces.ISOSDacInterface12>;
  readonly sos14?: Instance<typeof interfaces.ISOSDacInterface14>;
  readonly sos15?: Instance<typeof interfaces.ISOSDacInterface15>;
  readonly sos16?: Instance<typeof interfaces.ISOSDacInterface16>;
}

const DLL_PROCESS_ATTACH = 1;

export function loadDac(path: string, target: Target, onCall: CallObserver): Dac {
  onCall('DllMain');
  const library = loadLibrary(path);

  onCall('CLRDataCreateInstance');
  const created = Buffer.alloc(8);
  const create = library.func('int32_t CLRDataCreateInstance(void *iid, void *target, void *result)');
  const dumpThreadIds = new Map<number, number>();
  const dataTarget = createDataTarget(target, dumpThreadIds);
  const code = create(guidBytes(interfaces.IXCLRDataProcess.iid), dataTarget, created) as number;
  if (code < 0) {
    const { message } = new HResultError('CLRDataCreateInstance', code);
    throw new OpenError(`${message}\nName the folder of the dumped runtime with --binaries.`);
  }

  const dataProcess = bindObject(created.readBigUInt64LE(), interfaces.IXCLRDataProcess, onCall);
  const required = <M extends Methods>(type: ComInterface<M>): ComObject<M> => {
    const object = dataProcess.query(type);
    if (!object) throw new OpenError(`the DAC ${path} is too old: the dac engine reads .NET 6 and later`);
    return object;
  };
  return {
    target,
    dumpThreadIds,
    library,
    dataProcess,
    sos: required(interfaces.ISOSDacInterface),
    sos5: required(interfaces.ISOSDacInterface5),
    sos6: required(interfaces.ISOSDacInterface6),
    sos8: required(interfaces.ISOSDacInterface8),
    sos3: dataProcess.query(interfaces.ISOSDacInterface3),
    sos12: dataProcess.query(interfaces.ISOSDacInterface12),
    sos14: dataProcess.query(interfaces.ISOSDacInterface14),
    sos15: dataProcess.query(interfaces.ISOSDacInterface15),
    sos16: dataProcess.query(interfaces.ISOSDacInterface16),
  };
}

function loadLibrary(path: string): LibraryHandle {
  try {
    const library = koffi.load(path);
    if (isWindows) return library;
    // The DAC sets up its platform layer here, and no loader on Linux calls it.
    const dllMain = library.func('int32_t DllMain(void *module, uint32_t reason, void *reserved)');
    if (dllMain(null, DLL_PROCESS_ATTACH, null) === 0) throw new Error('its DllMain failed');
    return library;
  } catch (error) {
    throw new OpenError(
      `the DAC ${path} does not load on this machine: ${(error as Error).message}\n` +
        (isWindows
          ? 'It needs a Node for the same processor.'
          : 'It needs the C library that it was built for (glibc or musl).'),
    );
  }
}
