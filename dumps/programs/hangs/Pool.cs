using System.Runtime.CompilerServices;
using static Hangs.Program;
using static Hangs.Threads;
namespace Hangs;

static class Pool
{
    const int Workers = 4;

    static readonly TaskCompletionSource<int> Price = new();
    static readonly List<Timer> Timers = new();
    static int blocked;

    public static void Starve()
    {
        ThreadPool.SetMinThreads(Workers, 1);
        ThreadPool.SetMaxThreads(Workers, 1);
        var allTaken = new Barrier(Workers);
        for (int i = 0; i < Workers; i++)
        {
            ThreadPool.QueueUserWorkItem(_ =>
            {
                allTaken.SignalAndWait();
                // Goes to this worker's own queue.
                Task.Factory.StartNew(Audit);
                Quote();
            });
        }
        Until(() => Volatile.Read(ref blocked) == Workers);
        // More than one segment of the queue holds.
        for (int i = 0; i < 40; i++) ThreadPool.QueueUserWorkItem(Ship);
        for (int i = 0; i < 3; i++) Task.Run(Audit);
    }

    public static void BlockOneWorker()
    {
        Task.Run(Quote);
        Until(() => Volatile.Read(ref blocked) == 1);
        Task.Run(Audit).Wait();
    }

    public static void SetTimers()
    {
        Timers.Add(new Timer(Ship, Name("timerState", new Gate()), 500_000, 700_000));
        for (int i = 0; i < 2; i++) Timers.Add(new Timer(Ship, null, 800_000, Timeout.Infinite));
        new Timer(Ship, null, 900_000, 900_000).Dispose();
    }

    public static Facts Describe()
    {
        ThreadPool.GetMinThreads(out int min, out _);
        ThreadPool.GetMaxThreads(out int max, out _);
        return new()
        {
            ["min"] = min,
            ["max"] = max,
            ["threads"] = ThreadPool.ThreadCount,
            ["queued"] = ThreadPool.PendingWorkItemCount,
            ["timers"] = Timer.ActiveCount,
        };
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    static int Quote()
    {
        Threads.Describe($"worker {Environment.CurrentManagedThreadId}");
        Interlocked.Increment(ref blocked);
        return At(Price.Task).Result + 1;
    }

    static void Ship(object state) { }

    static void Audit() { }
}
