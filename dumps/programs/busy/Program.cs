using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Busy;

/// <summary>Threads in native code that they called without telling the runtime.</summary>
static unsafe class Program
{
    const MethodImplOptions Apart = MethodImplOptions.NoInlining;

    static readonly Facts Threads = new();
    static readonly SemaphoreSlim Arrived = new(0);
    static readonly nint Libc = NativeLibrary.Load("libc.so.6");
    // Called as if they were managed, these get neither a transition nor a poll for the collector.
    static readonly delegate*<int> Pause = (delegate*<int>)NativeLibrary.GetExport(Libc, "pause");
    static readonly delegate*<int, int> Abs = (delegate*<int, int>)NativeLibrary.GetExport(Libc, "abs");
    static volatile bool stop;

    static void Main(string[] args)
    {
        if (args is ["crash"])
        {
            Fixture.Report(new Facts());
            Crash(new Held("crash"));
        }
        Start("paused", () => Paused(new Held("paused")));
        Start("constructing", () => Construct(new Held("constructing")));
        Start("called-back", () => Sort(new Held("called-back")));
        Start("null-store", () => Fail(new Held("null-store"), held => held.Next.Next = held));
        Start("null-call", () => Fail(new Held("null-call"), held => held.Resource.Dispose()));
        Start("math", () => Compute(new Held("math")));
        Start("clock", () => Poll(new Held("clock")));
        Start("copy", () => Copy(new Held("copy")));
        Start("bytes", () => Move(new Held("bytes")));
        Start("barrier", () => Store(new Held("barrier")));
        Start("dispatch", () => Dispatch(new Held("dispatch")));
        Start("probe", () => Probe(new Held("probe")));
        if (args is ["hijack"])
        {
            Start("hijacked", () => AwaitHijack(new Held("hijacked")));
            Start("entering", () => SortAgain(new Held("entering")));
            Start("returning", () => Measure(new Held("returning")));
        }
        Fixture.Report(new Facts { ["threads"] = Threads, ["deadLargeArray"] = Fixture.AddressOf(new byte[100_000]) });
        // The paused threads never stop for this collection, so it never starts.
        if (args is ["hijack"]) GC.Collect();
        Fixture.WaitForDump();
    }

    static void Start(string name, ThreadStart work)
    {
        new Thread(work) { Name = name, IsBackground = true }.Start();
        Arrived.Wait();
    }

    /// <summary>Reports the stack of the caller, as the runtime sees it.</summary>
    [MethodImpl(Apart)]
    static void Arrive(Held held)
    {
        var methods = new System.Diagnostics.StackTrace(1).GetFrames().Select(frame => frame.GetMethod());
        Threads[held.Name] = new Facts
        {
            ["osId"] = gettid(),
            ["held"] = Fixture.AddressOf(held),
            ["methods"] = methods.Where(method => method?.Module == typeof(Program).Module).Select(method => method.Name).ToArray(),
        };
        Arrived.Release();
    }

    [MethodImpl(Apart)]
    static void Crash(Held held) => held.Count = (int)strlen(0x10000);

    [MethodImpl(Apart)]
    static void Paused(Held held)
    {
        Arrive(held);
        while (!stop) held.Count += Pause();
    }

    /// <summary>A record of the runtime lies further up the stack, and leads past the static constructor.</summary>
    [MethodImpl(Apart)]
    static void Construct(Held held)
    {
        RuntimeHelpers.RunClassConstructor(typeof(Stuck).TypeHandle);
        GC.KeepAlive(held);
    }

    static class Stuck
    {
        static Stuck()
        {
            Paused(new Held("constructing"));
            stop = true;
        }
    }

    [MethodImpl(Apart)]
    static void Sort(Held held)
    {
        long* items = stackalloc long[2];
        qsort(items, 2, sizeof(long), &Compare);
        GC.KeepAlive(held);
    }

    [UnmanagedCallersOnly]
    static int Compare(void* left, void* right)
    {
        Paused(new Held("called-back"));
        return 0;
    }

    /// <summary>While a filter runs, the stack still has the write barrier or the stub in which the fault happened.</summary>
    [MethodImpl(Apart)]
    static void Fail(Held held, Action<Held> fault)
    {
        try { fault(held); }
        catch (NullReferenceException) when (Filter(held)) { }
    }

    [MethodImpl(Apart)]
    static bool Filter(Held held)
    {
        Paused(held);
        return stop;
    }

    /// <summary>A collection holds this thread up as a callback enters the runtime.</summary>
    [MethodImpl(Apart)]
    static void SortAgain(Held held)
    {
        void* items = NativeMemory.AllocZeroed(1000, sizeof(long));
        Arrive(held);
        for (; !stop; held.Count++) qsort(items, 1000, sizeof(long), &AreEqual);
    }

    [UnmanagedCallersOnly]
    static int AreEqual(void* left, void* right) => 0;

    /// <summary>A collection holds this thread up as it returns to a stub that has put a string on the stack.</summary>
    [MethodImpl(Apart)]
    static void Measure(Held held)
    {
        Arrive(held);
        while (!stop) held.Count += access("/", 0);
    }

    [MethodImpl(Apart)]
    static void Compute(Held held)
    {
        Arrive(held);
        for (double x = 1; !stop; x++) held.Count += (int)Math.Pow(x, 0.37);
    }

    [MethodImpl(Apart)]
    static void Poll(Held held)
    {
        Arrive(held);
        while (!stop) held.Count += DateTime.UtcNow.Millisecond;
    }

    [MethodImpl(Apart)]
    static void Copy(Held held)
    {
        object[] from = new object[2000], to = new object[2000];
        Arrive(held);
        for (; !stop; held.Count++) Array.Copy(from, to, from.Length);
    }

    [MethodImpl(Apart)]
    static void Move(Held held)
    {
        byte[] from = new byte[50_000], to = new byte[50_000];
        Arrive(held);
        for (; !stop; held.Count++) from.AsSpan().CopyTo(to);
    }

    [MethodImpl(Apart)]
    static void Store(Held held)
    {
        Arrive(held);
        while (!stop) held.Next = held;
    }

    /// <summary>A call that meets several types goes through the runtime's resolve stub.</summary>
    [MethodImpl(Apart)]
    static void Dispatch(Held held)
    {
        IConvertible[] values = [1, 'c', 2.0, true];
        Arrive(held);
        for (int turn = 0; !stop; turn++) held.Count += (int)values[turn & 3].GetTypeCode();
    }

    /// <summary>The prolog of a method with a large frame calls a helper that touches each page.</summary>
    [MethodImpl(Apart)]
    static void Probe(Held held)
    {
        Arrive(held);
        while (!stop) held.Count += WithLargeFrame();
    }

    [MethodImpl(Apart), SkipLocalsInit]
    static int WithLargeFrame()
    {
        Pages pages;
        return Abs((int)&pages);
    }

    [StructLayout(LayoutKind.Sequential, Size = 200_000)]
    struct Pages { }

    /// <summary>Runs where it cannot be stopped, until the runtime replaces its return address, and then never returns.</summary>
    [MethodImpl(Apart)]
    static void AwaitHijack(Held held)
    {
        Arrive(held);
        long marker = 3;
        long* frame = &marker;
        long before = 0;
        for (bool isFirst = true; ; isFirst = false)
        {
            long sum = frame[1] + frame[2] + frame[3] + frame[4] + frame[5] + frame[6] + frame[7] + frame[8] + frame[9] + frame[10];
            if (!isFirst && sum != before) break;
            before = sum;
            // The divisions keep the thread away from the call, where it could be stopped.
            Abs((int)(sum / marker / marker / marker / marker / marker / marker / marker / marker / marker / marker / marker / marker));
        }
        while (!stop) held.Count += Pause();
    }

    [DllImport("libc")]
    static extern int gettid();

    [DllImport("libc")]
    static extern int access(string path, int mode);

    [DllImport("libc")]
    static extern void qsort(void* items, nint count, nint size, delegate* unmanaged<void*, void*, int> compare);

    [DllImport("libc"), SuppressGCTransition]
    static extern nint strlen(nint text);
}

/// <summary>Only a frame refers to one.</summary>
sealed class Held(string name)
{
    public readonly string Name = name;
    public int Count;
    public Held Next;
    public IDisposable Resource;
}
