using System.Runtime.InteropServices;

namespace Stacks;

/// <summary>Parks a named thread in each kind of place. `crash` and `suspended` add what would spoil the others.</summary>
static class Program
{
    static void Main(string[] args)
    {
        Places.StartAll();
        Handlers.StartAll();
        Locks.StartAll();
        Values.StartAll();
        Places.StartSpinners();
        Thread.Sleep(300);

        Fixture.Report(new Facts
        {
            ["threads"] = Parking.Threads,
            ["locks"] = Locks.Describe(),
            ["exceptions"] = Handlers.Describe(),
            ["variables"] = Values.Reported,
            ["recursionDepth"] = Places.RecursionDepth,
        });
        if (args is ["crash"]) new Thread(Crash) { Name = "crasher" }.Start();
        if (args is ["suspended"]) StallCollection();
        Fixture.WaitForDump();
    }

    static void Crash() => memset(8, 0, 64);

    /// <summary>The collection interrupts the spinners, then waits for ever for a thread that cannot be stopped.</summary>
    static void StallCollection()
    {
        new Thread(HangInCooperativeMode) { IsBackground = true }.Start();
        Thread.Sleep(100);
        GC.Collect();
    }

    static unsafe void HangInCooperativeMode()
    {
        nint mutex = (nint)NativeMemory.AllocZeroed(64);
        while (true) pthread_mutex_lock(mutex);
    }

    [DllImport("libc")]
    static extern nint memset(nint target, int value, nint count);

    [DllImport("libc"), SuppressGCTransition]
    static extern int pthread_mutex_lock(nint mutex);
}
