using System.IO.Compression;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Text;

namespace Native;

sealed class BufferHandle : SafeHandle
{
    public BufferHandle(int size) : base(0, true) => SetHandle(Marshal.AllocHGlobal(size));

    public override bool IsInvalid => handle == 0;

    protected override bool ReleaseHandle()
    {
        Marshal.FreeHGlobal(handle);
        return true;
    }
}

sealed class Frame
{
    public nint Pixels;
}

/// <summary>Uses malloc in one of several ways, and reports what malloc says of itself.</summary>
static unsafe class Program
{
    const int ThreadCount = 24;
    const int FrameSize = 256 << 10;
    const int FrameCount = 1000;
    const int LostSize = 7000;
    const int LostCount = 300;

    static readonly List<Frame> Frames = new();
    static readonly List<nint> Kept = new();
    static readonly List<Stream> Streams = new();
    static BufferHandle handle;
    static byte[] decoy;

    static void Main(string[] args)
    {
        var facts = new Facts();
        switch (args[0])
        {
            case "leak": Leak(facts); break;
            case "freed": OnThreads(8, _ => LeaveHoles()); break;
            case "streams": KeepStreams(); break;
            case "varied": OnThreads(1, _ => facts["lostBytes"] = LoseVaried()); break;
            case "million": OnThreads(4, _ => Chain(250_000)); break;
        }
        GC.Collect();
        if (handle != null) facts["handle"] = Fixture.AddressOf(handle);
        // Reporting compiles code and so uses malloc. The figures that count are those from just after the dump.
        facts["mallinfo"] = Mallinfo();
        Fixture.Report(facts);
        Fixture.WaitForDump();
        Fixture.Report(new Facts { ["mallinfo"] = Mallinfo() });
    }

    static void Leak(Facts facts)
    {
        for (int index = 0; index < FrameCount; index++)
        {
            var frame = new Frame { Pixels = Marshal.AllocHGlobal(FrameSize) };
            Write(frame.Pixels, $"hush frame {index}");
            Frames.Add(frame);
        }
        handle = new BufferHandle(54_321);
        var aligned = new[] { 64, 4096, 1 << 16 }.Select(to => (nint)NativeMemory.AlignedAlloc(3 << 20, (nuint)to));
        Kept.AddRange(aligned);
        facts["aligned"] = Kept.Select(Block).ToList();
        facts["handleBlock"] = Block(handle.DangerousGetHandle());
        facts["frames"] = new Facts { ["count"] = FrameCount, ["request"] = FrameSize, ["first"] = Block(Frames[0].Pixels) };
        facts["lost"] = new Facts { ["count"] = LostCount, ["request"] = LostSize };

        // Managed data that looks like a row of mapped chunks.
        decoy = GC.AllocateArray<byte>(4 << 20, pinned: true);
        fixed (byte* data = decoy)
            for (long at = ((long)data + 4095) & ~4095L; at + FrameSize < (long)data + decoy.Length; at += FrameSize)
                ((long*)at)[1] = FrameSize | 2;

        OnThreads(ThreadCount, Churn);
        OnThreads(1, _ => Lose());
    }

    static void Churn(int seed)
    {
        var random = new Random(seed);
        var blocks = new nint[4000];
        for (int index = 0; index < blocks.Length; index++)
            blocks[index] = Marshal.AllocHGlobal(random.Next(1, index % 200 == 0 ? 6000 : index % 4 == 0 ? 1000 : 120));
        // The small blocks go last, or malloc would merge them and empty its fast bins.
        foreach (nint block in blocks.Where((_, index) => index % 8 == 0 || index % 3 == 1).OrderBy(it => -UsableSize(it)).ToList())
            Marshal.FreeHGlobal(block);
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    static void Lose()
    {
        for (int index = 0; index < LostCount; index++) Write(Marshal.AllocHGlobal(LostSize), "lost");
    }

    static long LoseVaried()
    {
        long total = 0;
        for (int size = 20_000; total < 110 << 20; size += 16)
            total += (long)UsableSize(Marshal.AllocHGlobal(size));
        return total;
    }

    /// <summary>Each handle points to a small block of zlib, which points to the large one.</summary>
    static void KeepStreams()
    {
        for (int index = 0; index < 330; index++) Streams.Add(new GZipStream(Stream.Null, CompressionLevel.Optimal));
    }

    /// <summary>A small block after each large one keeps malloc from giving the large ones back.</summary>
    static void LeaveHoles()
    {
        var large = new nint[220];
        for (int index = 0; index < large.Length; index++)
        {
            large[index] = Marshal.AllocHGlobal(64 << 10);
            new Span<byte>((void*)large[index], 64 << 10).Fill(1);
            Marshal.AllocHGlobal(2000);
        }
        foreach (nint block in large) Marshal.FreeHGlobal(block);
    }

    static void Chain(int count)
    {
        nint previous = 0;
        for (int index = 0; index < count; index++)
        {
            nint block = Marshal.AllocHGlobal(16 + index % 7 * 16);
            *(nint*)block = previous;
            previous = block;
        }
    }

    /// <summary>The threads stay, and so do their arenas and caches.</summary>
    static void OnThreads(int count, Action<int> work)
    {
        using var done = new CountdownEvent(count);
        for (int index = 0; index < count; index++)
        {
            int seed = index;
            void Run()
            {
                work(seed);
                done.Signal();
                Thread.Sleep(Timeout.Infinite);
            }
            new Thread(Run, 256 << 10) { IsBackground = true }.Start();
        }
        done.Wait();
    }

    static void Write(nint block, string text) => Encoding.ASCII.GetBytes(text + '\0', new Span<byte>((void*)block, 64));

    static Facts Block(nint address) => new() { ["address"] = Fixture.Hex(address), ["size"] = UsableSize(address) };

    static Facts Mallinfo()
    {
        var info = mallinfo2();
        return new Facts
        {
            ["hblks"] = info.hblks,
            ["hblkhd"] = info.hblkhd,
            ["fsmblks"] = info.fsmblks,
            ["uordblks"] = info.uordblks,
            ["fordblks"] = info.fordblks,
        };
    }

    record struct MallocInfo(
        long arena, long ordblks, long smblks, long hblks, long hblkhd,
        long usmblks, long fsmblks, long uordblks, long fordblks, long keepcost);

    [DllImport("libc")]
    static extern MallocInfo mallinfo2();

    [DllImport("libc", EntryPoint = "malloc_usable_size")]
    static extern long UsableSize(nint block);
}
