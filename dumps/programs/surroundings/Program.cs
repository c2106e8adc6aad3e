// A small program for unusual ways of running one: in a container, with another GC, beside a second runtime.
using System.IO.MemoryMappedFiles;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

sealed class Held { }

static class Program
{
    static readonly Held InStatic = new();
    static readonly Barrier EachHoldsOne = new(4);
    static MemoryMappedViewAccessor view;

    static unsafe void Main(string[] args)
    {
        if (args.Contains("second-runtime")) AddSecondRuntime();
        if (args.Contains("no-headers")) File.WriteAllText("/proc/self/coredump_filter", "0x03");
        StartDeadlock();

        var onStack = new Held();
        nint* number = stackalloc nint[1];
        WeakReference weak = HideIn(number);
        Fixture.Report(new Facts
        {
            ["inStatic"] = Fixture.AddressOf(InStatic),
            ["onStack"] = Fixture.AddressOf(onStack),
            ["inNumber"] = Fixture.Hex(*number),
            ["runtimeFolder"] = RuntimeEnvironment.GetRuntimeDirectory(),
        });
        Fixture.WaitForDump();
        GC.Collect();
        Fixture.Report(new Facts { ["inNumberSurvived"] = weak.IsAlive });
        GC.KeepAlive(onStack);
    }

    /// <summary>Only a conservative GC takes the number for a reference.</summary>
    [MethodImpl(MethodImplOptions.NoInlining)]
    static unsafe WeakReference HideIn(nint* number)
    {
        var held = new Held();
        *number = Unsafe.As<Held, nint>(ref held);
        return new WeakReference(held);
    }

    static void AddSecondRuntime()
    {
        string own = Path.Combine(RuntimeEnvironment.GetRuntimeDirectory(), "libcoreclr.so");
        string copy = Path.Combine(Directory.CreateDirectory("second").FullName, "libcoreclr.so");
        File.Copy(own, copy);
        NativeLibrary.Load(copy);
        var file = MemoryMappedFile.CreateFromFile(File.OpenRead(own), null, 0, MemoryMappedFileAccess.Read, HandleInheritability.None, false);
        view = file.CreateViewAccessor(0, 0, MemoryMappedFileAccess.Read);
    }

    static void StartDeadlock()
    {
        object monitor = new();
#if NET9_0_OR_GREATER
        // A Lock records the OS id of its owner, as a Mutex does.
        Lock other = new();
#else
        object other = new();
#endif
        Mutex mutex = new();
        Start("first", () => { lock (monitor) { EachHoldsOne.SignalAndWait(); lock (other) { } } });
        Start("second", () => { lock (other) { EachHoldsOne.SignalAndWait(); mutex.WaitOne(); } });
        Start("third", () => { mutex.WaitOne(); EachHoldsOne.SignalAndWait(); lock (monitor) { } });
        EachHoldsOne.SignalAndWait();
    }

    static void Start(string name, ThreadStart body) => new Thread(body) { Name = name, IsBackground = true }.Start();
}
