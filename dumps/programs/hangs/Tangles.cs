using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using static Hangs.Program;
using static Hangs.Threads;
namespace Hangs;

/// <summary>Hangs of which the runtime keeps no record for debuggers.</summary>
static class Tangles
{
    static readonly Gate Settings = Name("settings", new Gate());
    static bool isLocked, isConstructing, isJoining, isAwaiting;

    public static void Start()
    {
        ThreadPool.SetMinThreads(4, 4);
        InConstructors();
        OverMutex();
        OverTask();
        OverFinalizer();
        OnOrphan();
        OutsideTheGraph();
    }

    static void InConstructors()
    {
        Threads.Start("constructor", () => ReadLocking());
        Threads.Start("locker", () => { lock (Settings) { Volatile.Write(ref isLocked, true); Until(() => Volatile.Read(ref isConstructing)); ReadLocking(); } });
        Threads.Start("joining constructor", () => ReadJoining());
        Threads.Start("awaiting constructor", () => ReadAwaiting());
        Until(() => Volatile.Read(ref isJoining) && Volatile.Read(ref isAwaiting) && Volatile.Read(ref isConstructing));
        Threads.Start("late user", () => ReadLocking());
    }

    static class Locking
    {
        public static readonly int Value;
        static Locking() { Volatile.Write(ref isConstructing, true); Until(() => Volatile.Read(ref isLocked)); lock (Settings) Value = 1; }
    }

    static class Joining
    {
        public static readonly int Value;
        static Joining() { Thread helper = Threads.Start("joined helper", () => ReadJoining()); Volatile.Write(ref isJoining, true); helper.Join(); Value = 1; }
    }

    static class Awaiting
    {
        public static readonly int Value;
        static Awaiting()
        {
            Task<int> task = Task.Run(HelpAwaiting);
            Until(() => Volatile.Read(ref isAwaiting));
            Value = task.Result;
        }
    }

    static int HelpAwaiting() { Describe("task helper"); Volatile.Write(ref isAwaiting, true); return ReadAwaiting(); }

    [MethodImpl(MethodImplOptions.NoInlining)] static int ReadLocking() => Locking.Value;
    [MethodImpl(MethodImplOptions.NoInlining)] static int ReadJoining() => Joining.Value;
    [MethodImpl(MethodImplOptions.NoInlining)] static int ReadAwaiting() => Awaiting.Value;

    static void OverMutex()
    {
        Mutex mutex = Name("mutex", new Mutex());
        Gate gate = Name("gate", new Gate());
        Barrier both = new(3);
        Threads.Start("mutex owner", () => { mutex.WaitOne(); both.SignalAndWait(); lock (gate) { } });
        Threads.Start("mutex waiter", () => { lock (gate) { both.SignalAndWait(); mutex.WaitOne(); } });
        both.SignalAndWait();
    }

    static void OverTask()
    {
        Gate gate = new();
        bool runs = false;
        Threads.Start("task waiter", () =>
        {
            lock (gate)
            {
                Task task = Task.Run(async () => { Describe("task runner"); Volatile.Write(ref runs, true); lock (gate) { } await Task.Yield(); });
                Until(() => Volatile.Read(ref runs));
                task.Wait();
            }
        });
        Until(() => Volatile.Read(ref runs));
    }

    static void OverFinalizer()
    {
        Threads.Start("collector", () => { lock (Registered.Registry) { Abandon(); GC.Collect(); GC.WaitForPendingFinalizers(); } });
        Until(() => Volatile.Read(ref Registered.isFinalizing));
    }

    [MethodImpl(MethodImplOptions.NoInlining)] static void Abandon() => new Registered();

    sealed class Registered
    {
        public static readonly Gate Registry = new();
        public static bool isFinalizing;
        ~Registered() { Describe("finalizer"); Volatile.Write(ref isFinalizing, true); lock (Registry) { } }
    }

    static void OnOrphan()
    {
        Gate orphan = Name("orphan", new Gate());
        Thread owner = new(() => Monitor.Enter(orphan));
        owner.Start();
        owner.Join();
        Threads.Start("orphan waiter", () => { lock (orphan) { } });
    }

    static unsafe void OutsideTheGraph()
    {
        nint native = (nint)NativeMemory.AllocZeroed(64);
        ReaderWriterLock old = new();
        Hold("keeper", park => { pthread_mutex_lock(native); old.AcquireWriterLock(Timeout.Infinite); park(); });
        Threads.Start("native waiter", () => pthread_mutex_lock(native));
        Threads.Start("old reader", () => old.AcquireReaderLock(Timeout.Infinite));
    }

    [DllImport("libc")]
    static extern int pthread_mutex_lock(nint mutex);
}
