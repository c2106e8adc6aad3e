using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Stacks;

static class Parking
{
    public static readonly Facts Threads = new();
    static volatile bool hasArrived;

    /// <summary>Returns once the new thread has called Arrive or Park.</summary>
    public static void Start(string name, ThreadStart body)
    {
        hasArrived = false;
        new Thread(body) { Name = name, IsBackground = true }.Start();
        while (!hasArrived) Thread.Sleep(1);
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    public static void Arrive([CallerMemberName] string method = null, [CallerFilePath] string file = null, [CallerLineNumber] int line = 0)
    {
        Threads[Thread.CurrentThread.Name] = new Facts
        {
            ["osId"] = gettid(),
            ["managedId"] = Environment.CurrentManagedThreadId,
            ["method"] = method,
            ["file"] = file,
            ["line"] = line,
        };
        hasArrived = true;
    }

    /// <summary>Never returns.</summary>
    [MethodImpl(MethodImplOptions.NoInlining)]
    public static bool Park([CallerMemberName] string method = null, [CallerFilePath] string file = null, [CallerLineNumber] int line = 0)
    {
        Arrive(method, file, line);
        Thread.Sleep(Timeout.Infinite);
        return true;
    }

    [DllImport("libc")]
    static extern int gettid();
}
