using System.Collections.Concurrent;
using System.IO.Pipes;
using System.Runtime.CompilerServices;

namespace Leaks;

class Payload
{
    public const int Bytes = 8192;
    readonly byte[] data = new byte[Bytes];
}

class Subscriber : Payload
{
    public void OnTick(object sender, EventArgs arguments) { }
}

class Page : Payload { }

class Order : Payload { }

class Visitor : Payload { }

class Job : Payload { }

class Revision(Revision previous) : Payload
{
    readonly Revision previous = previous;
}

class Ticker
{
    public event EventHandler Tick;
    public void Raise() => Tick?.Invoke(this, EventArgs.Empty);
}

class Store
{
    public readonly Dictionary<string, Page> Pages = [];
    public List<Order> Orders { get; } = [];
}

/// <summary>Holds much, but little in any one place.</summary>
class Departments
{
    public readonly List<Order> A = [], B = [], C = [], D = [], E = [], F = [], G = [], H = [];
    public List<Order>[] All => [A, B, C, D, E, F, G, H];
}

static class Program
{
    /// <summary>So many payloads are 18 MB.</summary>
    const int Many = 2200;
    const int Few = 100;
    const int CopyBufferBytes = 1 << 24;

    static readonly Ticker Clock = new();
    static readonly Store Shop = new();
    static readonly Departments Spread = new();
    static readonly ConcurrentDictionary<int, Visitor> ById = new();
    static readonly ConcurrentQueue<Job> Backlog = new();
    static readonly List<Page> Templates = [];
    static List<Visitor> arrivals;
    static Revision latest;
    static byte[] buffer;

    static void Main(string[] arguments)
    {
        if (arguments[0] == "crash") Crash();
        // More pages than a leak adds to the store between two dumps, but always the same number.
        for (int index = 0; index < 3 * Few; index++) Templates.Add(new Page());
        switch (arguments[0])
        {
            case "held": Fill(Many); break;
            case "awkward": FillAwkwardly(); break;
            case "innocent": StartCopying(); SpreadAndDrop(); break;
            case "before": Fill(Few); latest = new Revision(null); break;
            case "after": Fill(2 * Few); Drop(Few); break;
        }
        Fixture.Report(new Facts { ["many"] = Many, ["few"] = Few, ["payloadBytes"] = Payload.Bytes, ["copyBufferBytes"] = CopyBufferBytes });
        if (arguments[0] == "sleep") SleepForEver();
        // In one of the two dumps, a local is a nearer root of the pages than the static.
        object pages = arguments[0] == "after" ? Shop.Pages : null;
        Fixture.WaitForDump();
        GC.KeepAlive(pages);
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    static void Fill(int count)
    {
        for (int index = 0; index < count; index++)
        {
            Clock.Tick += new Subscriber().OnTick;
            Shop.Pages[$"secret-key-{index}"] = new Page();
            Shop.Orders.Add(new Order());
        }
    }

    /// <summary>Piles that no single array retains.</summary>
    [MethodImpl(MethodImplOptions.NoInlining)]
    static void FillAwkwardly()
    {
        arrivals = [];
        buffer = new byte[Many * Payload.Bytes];
        for (int index = 0; index < Many; index++)
        {
            arrivals.Add(ById[index] = new Visitor());
            Backlog.Enqueue(new Job());
            latest = new Revision(latest);
        }
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    static void SpreadAndDrop()
    {
        for (int index = 0; index < Many * 3 / 2; index++) Spread.All[index % 8].Add(new Order());
        Drop(Many);
    }

    /// <summary>Only the locals of the library's methods hold the buffer, while they wait for input that never comes.</summary>
    static void StartCopying()
    {
        var pipe = new AnonymousPipeServerStream(PipeDirection.In);
        var copier = new Thread(() => pipe.CopyTo(Stream.Null, CopyBufferBytes)) { IsBackground = true };
        long before = GC.GetTotalAllocatedBytes();
        copier.Start();
        while (GC.GetTotalAllocatedBytes() < before + CopyBufferBytes) Thread.Sleep(10);
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    static void Drop(int count)
    {
        var jobs = new List<Job>();
        for (int index = 0; index < count; index++) jobs.Add(new Job());
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    static void Crash() => throw new InvalidOperationException("the secret is out");

    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.NoOptimization)]
    static void SleepForEver() => Thread.Sleep(Timeout.Infinite);
}
