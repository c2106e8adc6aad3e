using System.Collections.Concurrent;
using System.Diagnostics.Tracing;
using System.Net;
using System.Net.Sockets;
using System.Runtime.InteropServices;
using static Hangs.Threads;
namespace Hangs;

/// <summary>The ways in which the threads of healthy programs wait.</summary>
static class Idlers
{
    static readonly List<object> Kept = [];

    public static void Start()
    {
        Mutex instance = new(initiallyOwned: true);
        Socket listener = new(AddressFamily.InterNetwork, SocketType.Stream, ProtocolType.Tcp);
        listener.Bind(new IPEndPoint(IPAddress.Loopback, 0));
        listener.Listen();
        ManualResetEvent never = new(false);
        Threads.Start("event waiter", () => never.WaitOne());
        Threads.Start("any waiter", () => WaitHandle.WaitAny([never, new AutoResetEvent(false)]));
        Threads.Start("queue reader", () => new BlockingCollection<int>().Take());
        Threads.Start("acceptor", () => listener.Accept());
        Threads.Start("native sleeper", () => pause());
        Kept.AddRange([
            instance,
            new RuntimeListener(),
            new Timer(_ => { }, null, 600_000, 600_000),
            new FileSystemWatcher(AppContext.BaseDirectory) { EnableRaisingEvents = true },
            ThreadPool.RegisterWaitForSingleObject(never, (_, _) => { }, null, Timeout.Infinite, true),
        ]);
    }

    /// <summary>Monitoring libraries have one. Its thread waits inside the runtime.</summary>
    sealed class RuntimeListener : EventListener
    {
        protected override void OnEventSourceCreated(EventSource source)
        {
            if (source.Name == "Microsoft-Windows-DotNETRuntime") EnableEvents(source, EventLevel.Critical, (EventKeywords)1);
        }
    }

    [DllImport("libc")]
    static extern int pause();
}
