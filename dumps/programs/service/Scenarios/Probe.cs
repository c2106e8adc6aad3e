using System.Runtime.InteropServices;

namespace Store.Scenarios;

/// <summary>What the service's code calls so that a scenario knows its threads, and so that a race always ends one way.</summary>
public static class Probe
{
    public static readonly TaskCompletionSource BurstHasPeaked = new(TaskCreationOptions.RunContinuationsAsynchronously);

    static readonly List<(string Role, int OsId)> Arrivals = [];
    static readonly Barrier Pair = new(2);

    public static void Reach(string role)
    {
        lock (Arrivals) Arrivals.Add((role, gettid()));
    }

    /// <summary>Returns when a second thread has called this too.</summary>
    public static void Meet(string role)
    {
        Reach(role);
        Pair.SignalAndWait();
    }

    public static int[] ThreadsOf(string role)
    {
        lock (Arrivals) return [.. Arrivals.Where(arrival => arrival.Role == role).Select(arrival => arrival.OsId)];
    }

    [DllImport("libc")]
    static extern int gettid();
}
