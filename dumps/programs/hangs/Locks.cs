using System.Runtime.CompilerServices;
using static Hangs.Program;
using static Hangs.Threads;
namespace Hangs;

sealed class Gate { }

static class Locks
{
    const int Long = 600_000;

    public static void Deadlock()
    {
        Gate left = Name("left", new Gate()), right = Name("right", new Gate()), side = Name("side", new Gate());
        var pair = new Barrier(2);
        Start("pair 1", () => { lock (side) Cross(left, right, pair); });
        Start("pair 2", () => Cross(right, left, pair));
        Until(() => pair.CurrentPhaseNumber > 0);
        Thread behind = Start("behind", () => { lock (side) { } });
        Start("far behind", () => behind.Join());

        // A monitor, a Lock, a writer, a join, a reader and an upgradeable reader, each waited for by the one before.
        var mixed = new Barrier(7);
        Gate monitor = Name("monitor", new Gate());
        object modern = Name("modern", NewLock());
        ReaderWriterLockSlim written = NewSlim("written"), read = NewSlim("read"), upgradeable = NewSlim("upgradeable");
        Start("mixed 1", () => { lock (monitor) { mixed.SignalAndWait(); Enter(modern); } });
        Start("mixed 2", () => { Enter(modern); mixed.SignalAndWait(); written.EnterReadLock(); });
        Thread joined = Name("joined", Start("mixed 4", () => { mixed.SignalAndWait(); read.EnterWriteLock(); }));
        Start("mixed 3", () => { written.EnterWriteLock(); mixed.SignalAndWait(); joined.Join(); });
        Start("mixed 5", () => { read.EnterReadLock(); mixed.SignalAndWait(); upgradeable.EnterUpgradeableReadLock(); });
        Start("mixed 6", () => { upgradeable.EnterUpgradeableReadLock(); mixed.SignalAndWait(); lock (monitor) { } });
        Hold("other reader", park => { read.EnterReadLock(); park(); });
        mixed.SignalAndWait();

        // The late reader could share the lock with the early one, but for the writer that waits between them.
        ReaderWriterLockSlim queued = NewSlim("queued");
        Gate door = Name("door", new Gate());
        var readers = new Barrier(3);
        Start("early reader", () => { queued.EnterReadLock(); readers.SignalAndWait(); lock (door) { } });
        Start("late reader", () => { lock (door) { readers.SignalAndWait(); Until(() => queued.WaitingWriteCount > 0); queued.EnterReadLock(); } });
        readers.SignalAndWait();
        Start("writer", () => queued.EnterWriteLock());

        ReaderWriterLockSlim upgraded = NewSlim("upgraded");
        var upgrade = new Barrier(2);
        Thread upgrader = Start("upgrader", () => { upgraded.EnterUpgradeableReadLock(); upgrade.SignalAndWait(); upgraded.EnterWriteLock(); });
        Start("upgrader's reader", () => { upgraded.EnterReadLock(); upgrade.SignalAndWait(); upgrader.Join(Timeout.InfiniteTimeSpan); });

        Start("self", () => Thread.CurrentThread.Join());
        WaitWithoutOwner();
    }

    public static void Contend()
    {
        Gate busy = Name("busy", new Gate());
        Thread holder = Hold("holder", park => { lock (busy) park(); });
        Start("contender 1", () => { lock (busy) { } });
        Start("contender 2", () => { lock (busy) { } });
        Thread contender = Start("contender 3", () => { lock (busy) { } });
        Start("holder's joiner", () => JoinBoth(holder, contender));
        SemaphoreSlim mutex = Name("mutex", new SemaphoreSlim(0, 1));
        Start("mutex waiter", () => mutex.Wait());

        // Three cycles that a time-out will break.
        Gate near = Name("near", new Gate()), far = Name("far", new Gate());
        var timed = new Barrier(2);
        Start("patient", () => Cross(near, far, timed));
        Start("impatient", () => { lock (far) { timed.SignalAndWait(); Monitor.TryEnter(near, Long); } });

        Gate kept = Name("kept", new Gate());
        Start("impatient joiner", () => { lock (kept) Start("joinee", () => { lock (kept) { } }).Join(Long); });

        ReaderWriterLockSlim tried = NewSlim("tried");
        Start("patient joiner", () => { tried.EnterReadLock(); Start("impatient writer", () => tried.TryEnterWriteLock(Long)).Join(); });
        Until(() => tried.WaitingWriteCount > 0 && Described.ContainsKey("joinee"));
    }

    /// <summary>Many threads wait, and for a lock only one, inside a library.</summary>
    public static void Idle()
    {
        Gate signal = new(), outer = new();
        bool waits = false;
        Start("consumer", () => { lock (outer) lock (signal) { waits = true; Monitor.Wait(signal); } });
        Until(() => Volatile.Read(ref waits));
        Thread holder = Hold("holder", park => { lock (signal) park(); });
        Start("joiner", () => holder.Join());
        ReaderWriterLockSlim shared = NewSlim("shared");
        Hold("reader 1", park => { shared.EnterReadLock(); park(); });
        Hold("reader 2", park => { shared.EnterReadLock(); park(); });
        WaitWithoutOwner();
        ContendAsLibrary();
    }

    [System.Diagnostics.DebuggerNonUserCode]
    static void ContendAsLibrary()
    {
        Gate gate = new();
        int started = 0;
        foreach (string name in new[] { "library 1", "library 2" })
            new Thread(() => { Describe(name); Interlocked.Increment(ref started); lock (gate) Thread.Sleep(Timeout.Infinite); }) { IsBackground = true }.Start();
        Until(() => Volatile.Read(ref started) == 2);
    }

    static void WaitWithoutOwner()
    {
        SemaphoreSlim semaphore = Name("semaphore", new SemaphoreSlim(0));
        Task promise = Name("promise", new TaskCompletionSource().Task);
        Start("semaphore waiter", () => semaphore.Wait());
        Start("task waiter", () => promise.Wait());
    }

    /// <summary>Optimised, this has both threads in its frame, and no frame of Join above it.</summary>
    [MethodImpl(MethodImplOptions.NoInlining)]
    static void JoinBoth(Thread first, Thread second)
    {
        first.Join(Timeout.Infinite);
        second.Join();
    }

    static void Cross(Gate first, Gate second, Barrier bothHoldOne)
    {
        lock (first)
        {
            bothHoldOne.SignalAndWait();
            lock (At(second)) { }
        }
    }

    static ReaderWriterLockSlim NewSlim(string name) => Name(name, new ReaderWriterLockSlim());

    /// <summary>A Lock from .NET 9 on, found by name because one build runs on several runtimes.</summary>
    static object NewLock() => Activator.CreateInstance(Environment.Version.Major < 9 ? typeof(Gate) : Type.GetType("System.Threading.Lock"));

    static void Enter(object gate)
    {
        if (gate is Gate) Monitor.Enter(gate);
        else gate.GetType().GetMethod("Enter").CreateDelegate<Action>(gate)();
    }
}
