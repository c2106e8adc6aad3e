using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
namespace Locks;

sealed class Gate { }

static class Program
{
    const int GetThreadIdCall = 186;

    static readonly Gate Contended = new(), Signalled = new(), Abandoned = new(), AbandonedThin = new();
    static readonly Gate Hashed = new(), OnlyHashed = new(), Thin = new(), Released = new(), Queue = new(), Pulsed = new();
    static readonly Gate HashedLate = new();
    static readonly object Modern = NewLock(), ModernQuiet = NewLock(), ModernFree = NewLock();
    static readonly Facts Threads = new();
    static Timer timer;
    static byte[][] ballast;

    static void Main()
    {
        Thread.CurrentThread.Name = "main";
        Describe("main");
        OnlyHashed.GetHashCode();
        Hashed.GetHashCode();
        lock (Released) Monitor.Wait(Released, 1);
        Hold(ModernFree, () => { });

        Start("sleeper", () => { lock (Signalled) Monitor.Wait(Signalled); });
        Start("timed sleeper", () => { lock (Signalled) Monitor.Wait(Signalled, 600_000); });
        Start("consumer", () => { lock (Queue) Monitor.Wait(Queue); });
        Start("pulsed", () => { lock (Pulsed) Monitor.Wait(Pulsed); });
        Start("pulser", () => { lock (Pulsed) { Monitor.Pulse(Pulsed); Park(); } });
        Start("owner", () => { lock (Contended) lock (Contended) lock (Contended) lock (Hashed) lock (Signalled) Park(); });
        Start("thin owner", () => { lock (Thin) lock (Thin) Park(); });
        // The hash moves a lock that is already held into a sync block.
        Start("hasher", () => { lock (HashedLate) lock (HashedLate) { HashedLate.GetHashCode(); Park(); } });
        Start("modern owner", () => Hold(Modern, () => Hold(Modern, () => Hold(ModernQuiet, Park))));
        Start("waiter 1", () => EnterOptimised(Contended));
        Start("waiter 2", () => Monitor.TryEnter(Contended, 600_000));
        Start("waiter 3", () => { lock (Signalled) { } });
        Start("modern waiter", () => Hold(Modern, () => { }));
        // Has the locks on its stack, and waits for none of them.
        Start("bystander", () => Watch(Contended, Modern));
        Start("late waiter", () => { lock (Released) { Monitor.Wait(Released, 1); } Park(); });
        StartRuntimeThreads();
        // Last, so that no later thread can be given the ids of these.
        using var leave = new ManualResetEventSlim();
        Abandoned.GetHashCode();
        Thread leaver = Start("leaver", () => { Monitor.Enter(Abandoned); Monitor.Enter(AbandonedThin); leave.Wait(); });
        Start("orphan", () => { lock (Abandoned) { } });
        leave.Set();
        leaver.Join();
        var unstarted = new Thread(Park) { Name = "unstarted" };
        Thread.Sleep(300);
        Facts kernelNames = KernelNames();

        Fixture.Report(new Facts
        {
            ["threads"] = Threads,
            ["kernelNames"] = kernelNames,
            ["locks"] = new Facts
            {
                ["contended"] = Held(Contended, "owner", 3, ["waiter 1", "waiter 2"]),
                ["signalled"] = Held(Signalled, "owner", 1, ["waiter 3"], ["sleeper", "timed sleeper"]),
                ["queue"] = Held(Queue, null, 0, waiting: ["consumer"]),
                ["pulsed"] = Held(Pulsed, "pulser", 1, ["pulsed"]),
                ["hashed"] = Held(Hashed, "owner", 1),
                ["hashedLate"] = Held(HashedLate, "hasher", 2),
                ["abandoned"] = Held(Abandoned, "leaver", 1, ["orphan"]),
                ["abandonedThin"] = Held(AbandonedThin, "leaver", 1),
                ["thin"] = Held(Thin, "thin owner", 2),
                ["modern"] = Held(Modern, "modern owner", 2, ["modern waiter"]),
                ["modernQuiet"] = Held(ModernQuiet, "modern owner", 1),
            },
            ["free"] = new object[] { OnlyHashed, Released, ModernFree }.Select(Fixture.AddressOf).ToArray(),
        });
        Fixture.WaitForDump();
        GC.KeepAlive(unstarted);
        GC.KeepAlive(leaver);
    }

    /// <summary>A Lock from .NET 9 on, found by name because one build runs on several runtimes.</summary>
    static object NewLock() => Activator.CreateInstance(Environment.Version.Major < 9 ? typeof(Gate) : Type.GetType("System.Threading.Lock"));

    static void Hold(object gate, Action work)
    {
        if (gate is Gate) { lock (gate) work(); return; }
        void Call(string method) => gate.GetType().GetMethod(method).CreateDelegate<Action>(gate)();
        Call("Enter");
        work();
        Call("Exit");
    }

    static void StartRuntimeThreads()
    {
        using var done = new CountdownEvent(2);
        ThreadPool.QueueUserWorkItem(_ => { Describe("pool worker"); done.Signal(); Park(); });
        ThreadPool.RegisterWaitForSingleObject(new AutoResetEvent(false), (_, _) => { }, null, Timeout.Infinite, true);
        timer = new Timer(_ => { }, null, 600_000, Timeout.Infinite);
        Abandon(done);
        GC.Collect();
        done.Wait();
        // A small heap is never collected in the background.
        ballast = [.. Enumerable.Range(0, 8).Select(_ => new byte[4 << 20])];
        GC.Collect(2, GCCollectionMode.Forced, blocking: false);
        for (int tries = 0; tries < 500 && GC.GetGCMemoryInfo(GCKind.Background).Index == 0; tries++) Thread.Sleep(10);
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    static void Abandon(CountdownEvent done) => new Finalizable(done);

    sealed class Finalizable(CountdownEvent done)
    {
        ~Finalizable()
        {
            Describe("finalizer");
            done.Signal();
        }
    }

    /// <summary>The name that the kernel has for each thread, by its id. A dump does not record these.</summary>
    static Facts KernelNames()
    {
        var names = new Facts();
        foreach (string task in Directory.GetDirectories("/proc/self/task"))
        {
            try { names[Path.GetFileName(task)] = File.ReadAllText(task + "/comm").TrimEnd(); }
            catch (IOException) { /* The thread has just ended. */ }
        }
        return names;
    }

    static Facts Held(object gate, string owner, int timesEntered, string[] entering = null, string[] waiting = null) => new()
    {
        ["address"] = Fixture.AddressOf(gate),
        ["owner"] = owner,
        ["timesEntered"] = timesEntered,
        ["entering"] = entering ?? [],
        ["waiting"] = waiting ?? [],
    };

    static Thread Start(string name, Action work)
    {
        bool started = false;
        var thread = new Thread(() => { Describe(name); Volatile.Write(ref started, true); work(); }) { Name = name, IsBackground = true };
        thread.Start();
        while (!Volatile.Read(ref started) || !thread.ThreadState.HasFlag(ThreadState.WaitSleepJoin)) Thread.Sleep(5);
        // A thread that spins for a lock also sleeps now and then.
        Thread.Sleep(50);
        return thread;
    }

    static void Describe(string name)
    {
        lock (Threads) Threads[name] = new Facts { ["osId"] = syscall(GetThreadIdCall), ["managedId"] = Environment.CurrentManagedThreadId };
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    static void EnterOptimised(object gate) => Monitor.Enter(gate);

    [MethodImpl(MethodImplOptions.NoInlining)]
    static void Watch(object first, object second)
    {
        Park();
        GC.KeepAlive(first);
        GC.KeepAlive(second);
    }

    static void Park() => Thread.Sleep(Timeout.Infinite);

    [DllImport("libc")]
    static extern long syscall(long number);
}
