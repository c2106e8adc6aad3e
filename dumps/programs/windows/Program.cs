using System.Diagnostics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Windows;

#pragma warning disable CA1416 // This program runs only on Windows.

/// <summary>Holds what only a Windows dump records: handles, the times of threads, and the system's thread pool.</summary>
static class Program
{
    const int BlockedWorkers = 12, BusyMs = 400, BlockBytes = 1 << 28;

    static readonly Facts Threads = new(), Handles = new();
    static readonly List<object> Kept = new();
    static long sink;
    static bool hasComputed;

    /// <summary>The arguments are `crash` and a way to, or `keep` and a number of blocks of 256 MiB.</summary>
    static void Main(string[] args)
    {
        if (args is ["crash", string how]) Crashes.Run(how);
        byte[][] blocks = [.. Enumerable.Range(1, args is ["keep", string count] ? int.Parse(count) : 0).Select(NewBlock)];
        Start("busy", Compute);
        DeadlockOverMutexes();
        Keep("event", new EventWaitHandle(false, EventResetMode.ManualReset, "orders-ready"));
        Keep("semaphore", new Semaphore(2, 5, "licences"));
        FileStream file = File.Create("ledger.log");
        Kept.AddRange([file, new Timer(_ => { }, null, 600_000, 600_000)]);
        Handles["file"] = (long)file.SafeFileHandle.DangerousGetHandle();
        BlockPool();
        while (!Volatile.Read(ref hasComputed)) Thread.Sleep(10);
        Thread.Sleep(300);

        Fixture.Report(new Facts
        {
            ["threads"] = Threads,
            ["handles"] = Handles,
            ["busyMs"] = (long)OwnTime((int)Threads["busy"]).TotalMilliseconds,
            ["pool"] = new Facts { ["threads"] = ThreadPool.ThreadCount, ["blocked"] = BlockedWorkers, ["queued"] = ThreadPool.PendingWorkItemCount },
            ["blocks"] = blocks.Select(Fixture.AddressOf).ToArray(),
        });
        Fixture.WaitForDump();
        GC.KeepAlive(blocks);
    }

    /// <summary>Its first and its last byte hold its number.</summary>
    static byte[] NewBlock(int number)
    {
        byte[] block = new byte[BlockBytes];
        block[0] = block[^1] = (byte)number;
        return block;
    }

    static void Compute()
    {
        while (OwnTime(GetCurrentThreadId()).TotalMilliseconds < BusyMs)
            for (int round = 0; round < 10_000_000; round++) sink += round;
        Volatile.Write(ref hasComputed, true);
        Thread.Sleep(Timeout.Infinite);
    }

    static TimeSpan OwnTime(int threadId) =>
        Process.GetCurrentProcess().Threads.Cast<ProcessThread>().Single(thread => thread.Id == threadId).TotalProcessorTime;

    static void DeadlockOverMutexes()
    {
        var mutexes = new Mutex[2];
        var bothHoldOne = new Barrier(2);
        Start("billing", () => Transfer("ledger", mutexes, 0, bothHoldOne));
        Start("shipping", () => Transfer("stock", mutexes, 1, bothHoldOne));
        while (bothHoldOne.CurrentPhaseNumber == 0) Thread.Sleep(10);
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    static void Transfer(string name, Mutex[] mutexes, int own, Barrier bothHoldOne)
    {
        // The dump writer learns the owner from the name.
        Keep(name, mutexes[own] = new Mutex(true, $"{name}@{GetCurrentThreadId()}"));
        bothHoldOne.SignalAndWait();
        mutexes[1 - own].WaitOne();
    }

    static void BlockPool()
    {
        var never = new TaskCompletionSource();
        using var arrived = new CountdownEvent(BlockedWorkers);
        for (int index = 0; index < BlockedWorkers; index++) ThreadPool.QueueUserWorkItem(_ => Serve(arrived, never.Task));
        arrived.Wait();
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    static void Serve(CountdownEvent arrived, Task reply)
    {
        arrived.Signal();
        reply.Wait();
    }

    static void Keep(string name, WaitHandle handle)
    {
        lock (Kept)
        {
            Kept.Add(handle);
            Handles[name] = (long)handle.SafeWaitHandle.DangerousGetHandle();
        }
    }

    static void Start(string name, Action work)
    {
        new Thread(() => { lock (Threads) Threads[name] = GetCurrentThreadId(); work(); }) { Name = name, IsBackground = true }.Start();
    }

    [DllImport("kernel32")]
    public static extern int GetCurrentThreadId();
}
