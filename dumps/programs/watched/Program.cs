using System.Diagnostics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Watched;

sealed class Item(int id, Item next)
{
    public readonly int Id = id;
    public readonly Item Next = next;
}

/// <summary>
/// A program to look at while it runs. The arguments are the number of its items, and then any of `churn` and `work`.
/// Each line of input adds an item, and makes the program report what it has noticed since the line before.
/// </summary>
static class Program
{
    const MethodImplOptions Apart = MethodImplOptions.NoInlining;
    /// <summary>The kernel queues real-time signals, so each one that is sent must arrive.</summary>
    const PosixSignal CountedSignal = (PosixSignal)40;
    const int ChainLength = 1000;

    static readonly Facts Threads = new();
    static readonly SemaphoreSlim Arrived = new(0);
    static readonly object Gate = new();
    static readonly List<Item> Chains = [];
    static int items, signals;
    static long longestPauseMicroseconds;
    static volatile int turns;
    static object garbage;

    static void Main(string[] args)
    {
        for (int count = int.Parse(args[0]); items < count;) AddItem();
        GC.Collect();
        using var handler = PosixSignalRegistration.Create(CountedSignal, context =>
        {
            context.Cancel = true;
            Interlocked.Increment(ref signals);
        });
        Start(Tick, Idle);
        if (args.Contains("churn")) Start(StartThreads, Allocate);
        if (args.Contains("work"))
        {
            Start(Spin, LockedOut);
            ThreadPool.QueueUserWorkItem(Compute);
        }
        Fixture.Report(new Facts { ["threads"] = Threads, ["items"] = items });
        while (Console.ReadLine() != null)
        {
            AddItem();
            long pause = Interlocked.Exchange(ref longestPauseMicroseconds, 0);
            Console.WriteLine($$"""NOW {"items":{{items}},"signals":{{signals}},"pauseMicroseconds":{{pause}}}""");
        }
    }

    static void AddItem()
    {
        if (items % ChainLength == 0) Chains.Add(null);
        Chains[^1] = new Item(items++, Chains[^1]);
    }

    static void Start(params Action[] works)
    {
        foreach (var work in works)
        {
            new Thread(work.Invoke) { Name = work.Method.Name, IsBackground = true }.Start();
            Arrived.Wait();
        }
    }

    static void Arrive([CallerMemberName] string method = "", [CallerLineNumber] int line = 0)
    {
        Threads[method] = new Facts { ["osId"] = gettid(), ["line"] = line };
        Arrived.Release();
    }

    [MethodImpl(Apart)]
    static void Tick()
    {
        Arrive();
        for (long last = Stopwatch.GetTimestamp(), now; ; last = now)
        {
            Thread.Sleep(1);
            now = Stopwatch.GetTimestamp();
            longestPauseMicroseconds = Math.Max(longestPauseMicroseconds, (now - last) * 1_000_000 / Stopwatch.Frequency);
        }
    }

    [MethodImpl(Apart)]
    static void Idle() { Arrive(); new ManualResetEventSlim().Wait(); turns++; }

    [MethodImpl(Apart)]
    static void Spin() { lock (Gate) { Arrive(); while (true) turns++; } }

    [MethodImpl(Apart)]
    static void LockedOut() { Arrive(); lock (Gate) turns++; }

    /// <summary>A worker is nearly always in this loop and never sleeps, but each work item ends.</summary>
    [MethodImpl(Apart)]
    static void Compute(object state)
    {
        for (int turn = 0; turn < 5_000_000; turn++) turns++;
        ThreadPool.QueueUserWorkItem(Compute, state, preferLocal: true);
    }

    static void StartThreads()
    {
        Arrive();
        while (true)
        {
            var thread = new Thread(() => turns++) { IsBackground = true };
            thread.Start();
            thread.Join();
        }
    }

    static void Allocate()
    {
        Arrive();
        while (true)
        {
            garbage = new byte[1000];
            GC.Collect(2, GCCollectionMode.Forced, blocking: true, compacting: true);
            Thread.Sleep(2);
        }
    }

    [DllImport("libc")]
    static extern int gettid();
}
