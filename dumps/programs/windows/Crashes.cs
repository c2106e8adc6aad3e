using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Windows;

/// <summary>The ways to end that need the Windows API. The others are in the program `exceptions`.</summary>
static unsafe class Crashes
{
    const int WildAddress = 0x7abc_0000, RoomForHandlers = 1 << 17, PageSize = 4096, GuardedReadWrite = 0x104, Suspended = 4;

    public static void Run(string how)
    {
        var last = new Thread(() => End(how)) { Name = "last" };
        last.Start();
        last.Join();
    }

    static void End(string how)
    {
        nint strlen = NativeLibrary.GetExport(NativeLibrary.Load("ucrtbase"), "strlen");
        int osId = Program.GetCurrentThreadId();
        nint native = how == "native-thread" ? CreateThread(0, 0, strlen, WildAddress, Suspended, out osId) : 0;
        Fixture.Report(new Facts { ["osId"] = osId, ["address"] = Fixture.Hex(WildAddress) });
        if (how == "overflow") Overflow();
        ResumeThread(native);
        Thread.Sleep(Timeout.Infinite);
    }

    /// <summary>Wine leaves the handlers of an overflow one page of stack, which is too little. A guard page further up leaves more.</summary>
    static void Overflow()
    {
        int room = 2 * RoomForHandlers;
        SetThreadStackGuarantee(ref room);
        GetCurrentThreadStackLimits(out nint lowest, out _);
        VirtualProtect(lowest + RoomForHandlers, PageSize, GuardedReadWrite, out _);
        Descend(0);
    }

    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.NoOptimization)]
    static int Descend(int depth)
    {
        byte* padding = stackalloc byte[512];
        return Descend(depth + 1) + padding[0];
    }

    [DllImport("kernel32")]
    static extern nint CreateThread(nint security, nint stackSize, nint start, nint argument, int flags, out int osId);

    [DllImport("kernel32")]
    static extern int ResumeThread(nint thread);

    [DllImport("kernel32")]
    static extern bool SetThreadStackGuarantee(ref int bytes);

    [DllImport("kernel32")]
    static extern void GetCurrentThreadStackLimits(out nint lowest, out nint highest);

    [DllImport("kernel32")]
    static extern bool VirtualProtect(nint start, nint size, int protection, out int before);
}
