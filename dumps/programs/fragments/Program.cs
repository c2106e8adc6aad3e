using System.Buffers;
using System.IO.MemoryMappedFiles;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Fragments;

class Connection
{
    readonly byte[] buffer = new byte[4096];
    readonly GCHandle pin;

    public Connection() => pin = GCHandle.Alloc(buffer, GCHandleType.Pinned);
}

class Report
{
    readonly byte[] summary = new byte[90_000];
}

static class Program
{
    const int Megabyte = 1 << 20;
    const int Rounds = 100;

    static readonly List<Connection> Connections = [];
    static readonly List<GCHandle> Pins = [];
    static readonly List<Report> Reports = [];
    static readonly List<byte[]> Work = [], Rented = [];

    static void Main(string[] arguments)
    {
        for (int round = 0; round < Rounds; round++) RunRound(arguments[0], round);
        if (arguments[0] != "large") GC.Collect();
        Work.Clear();
        Rented.ForEach(array => ArrayPool<byte>.Shared.Return(array));
        Rented.Clear();
        GC.Collect();
        var generations = GC.GetGCMemoryInfo().GenerationInfo.ToArray();

        string path = Path.GetTempFileName();
        using var file = MemoryMappedFile.CreateFromFile(path, FileMode.Create, null, Megabyte);
        using var view = file.CreateViewAccessor();
        Fixture.Report(new Facts
        {
            ["connections"] = Connections.Count,
            ["pins"] = Pins.Count,
            ["reports"] = Reports.Count,
            ["smallFreeBytes"] = generations[..3].Sum(generation => generation.FragmentationAfterBytes),
            ["largeFreeBytes"] = generations[3].FragmentationAfterBytes,
            ["places"] = Places(view),
            ["residentBytes"] = StatusBytes("RssAnon") + StatusBytes("RssShmem"),
        });
        Fixture.WaitForDump();
        File.Delete(path);
    }

    /// <summary>Each round needs a megabyte for a while, and then keeps something small that lies behind it.</summary>
    [MethodImpl(MethodImplOptions.NoInlining)]
    static void RunRound(string scenario, int round)
    {
        int size = scenario == "pinned" ? 1000 : Megabyte;
        if (scenario == "pinned" && round % 4 > 0) Connections.Add(new Connection());
        else if (scenario == "pinned") Pins.Add(GCHandle.Alloc(new int[1000], GCHandleType.Pinned));
        for (int bytes = 0; bytes < Megabyte; bytes += size)
        {
            Work.Add(new byte[size]);
            Array.Fill(Work[^1], (byte)1);
        }
        if (scenario == "large") Reports.Add(new Report());
        if (scenario == "burst" && round % 4 == 3) Rented.Add(ArrayPool<byte>.Shared.Rent(100_000));
        if (scenario == "burst" && round % 20 == 0) Connections.Add(new Connection());
    }

    /// <summary>An address of each kind of memory that a program can point at.</summary>
    static unsafe Facts Places(MemoryMappedViewAccessor view)
    {
        int local = 0;
        return new Facts
        {
            ["gc-objects"] = Fixture.AddressOf(Work),
            ["gc-bookkeeping"] = Fixture.Hex(GCHandle.ToIntPtr(GCHandle.Alloc(Work))),
            ["loader-heaps"] = Fixture.MethodTableOf(typeof(Report)),
            ["stacks"] = Fixture.Hex((nint)(&local)),
            ["images"] = Fixture.Hex(NativeLibrary.GetExport(NativeLibrary.Load("libc.so.6"), "getpid")),
            ["mapped-files"] = Fixture.Hex(view.SafeMemoryMappedViewHandle.DangerousGetHandle()),
            ["malloc-used"] = Fixture.Hex(Marshal.AllocHGlobal(3000)),
        };
    }

    static long StatusBytes(string key) =>
        1024 * long.Parse(File.ReadLines("/proc/self/status").First(line => line.StartsWith(key)).Split(' ', '\t')[^2]);
}
