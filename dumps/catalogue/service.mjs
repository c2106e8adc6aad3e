// An ASP.NET Core service, healthy and with everyday faults. dumps/programs/service/README.md lists the facts.
import { startDownstream } from '../service/downstream.mjs';
import { followScenario } from '../service/scenario.mjs';

const HEALTHY = ['idle', 'load', 'burst', 'busy-logger'];
const AWAITS = ['slow-downstream', 'http-pool', 'db-pool', 'db-leak', 'semaphore-async', 'semaphore-mixed'];
const BLOCKED = ['result', 'lock', 'lazy', 'cctor-lock', 'cctor-task', 'cctor-join', 'mutex', 'regex'];
const MEMORY = ['cache', 'transients', 'tokens', 'dbcontext', 'timers', 'spread', 'small-leak'];
const RESOURCES = ['assemblies', 'load-contexts', 'threads', 'files', 'sockets'];
const ERRORS = ['worker-faulted', 'exceptions'];

const EXTRAS = {
  // In one dump, only the age of the requests tells a slow downstream from a busy service.
  'slow-downstream': { settleMs: 5000 },
  regex: { earlier: true },
  cache: { earlier: true },
};

const specOf = (scenario) => ({
  program: 'service',
  args: [scenario],
  env: {
    ASPNETCORE_URLS: 'http://127.0.0.1:0',
    DOTNET_gcServer: '0',
    // The sizes of the thread pool and of ArrayPool.Shared follow the number of processors.
    DOTNET_PROCESSOR_COUNT: '2',
    // Idle workers would spin, which costs time and makes a quiet service look busy.
    DOTNET_ThreadPool_UnfairSemaphoreSpinLimit: '0',
    DOTNET_TieredPGO: '0',
    // A machine has few inotify instances, and many fixtures may run at once.
    DOTNET_hostBuilder__reloadConfigOnChange: 'false',
  },
  surround: startDownstream,
  ready: /^LISTENING (\S+)\n/m,
  exercise: followScenario,
  settleMs: 50,
  timeoutSeconds: 300,
  ...EXTRAS[scenario],
});

export default Object.fromEntries(
  [HEALTHY, AWAITS, BLOCKED, MEMORY, RESOURCES, ERRORS].flat().map((name) => [`service-${name}`, specOf(name)]),
);
