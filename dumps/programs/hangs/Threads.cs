using System.Runtime.InteropServices;
namespace Hangs;

static class Threads
{
    const int GetThreadIdCall = 186;

    public static readonly Facts Described = new();

    public static Thread Start(string name, Action work)
    {
        bool started = false;
        var thread = new Thread(() => { Describe(name); Volatile.Write(ref started, true); work(); }) { Name = name, IsBackground = true };
        thread.Start();
        Until(() => Volatile.Read(ref started));
        return thread;
    }

    /// <summary>Returns once the new thread has called the action that it is given, which never returns.</summary>
    public static Thread Hold(string name, Action<Action> hold)
    {
        bool holds = false;
        Thread thread = Start(name, () => hold(() => { Volatile.Write(ref holds, true); Thread.Sleep(Timeout.Infinite); }));
        Until(() => Volatile.Read(ref holds));
        return thread;
    }

    public static void Describe(string name)
    {
        lock (Described) Described[name] = new Facts { ["osId"] = syscall(GetThreadIdCall) };
    }

    public static void Until(Func<bool> condition)
    {
        while (!condition()) Thread.Sleep(1);
    }

    /// <summary>Returns once the described threads sleep for good. One that spins for a lock keeps waking up.</summary>
    public static void Settle()
    {
        for (string before = null, now; (now = Activity()) == null || now != before; before = now) Thread.Sleep(30);
    }

    static string Activity()
    {
        Facts[] threads;
        lock (Described) threads = [.. Described.Values.Cast<Facts>()];
        string[] lines = [.. threads
            .Select(thread => $"/proc/self/task/{thread["osId"]}/status")
            .SelectMany(File.ReadAllLines)
            .Where(line => line.StartsWith("State:") || line.Contains("ctxt_switches"))];
        return lines.All(line => !line.StartsWith("State:") || line.Contains("sleeping")) ? string.Concat(lines) : null;
    }

    [DllImport("libc")]
    static extern long syscall(long number);
}
