using System.Runtime.InteropServices;

namespace DumpWriter;

/// <summary>
/// Serves the writer's small reads from whole pages. For a heap dump the DAC makes a million of them, and each would be
/// a call to the Wine server. The dump is the same, because the target stands still.
/// </summary>
static unsafe class PageCache
{
    const int PageSize = 4096, RunSize = 1 << 18;
    // From MINIDUMP_CALLBACK_TYPE. The first five ask about a module or a thread, which true includes.
    const int IncludeModule = 4, VmStart = 17, VmPreRead = 19;
    const int Ok = 0, False = 1, PartialCopy = unchecked((int)0x8007_012b);

    static readonly Dictionary<nint, byte[]> Pages = new();
    static readonly byte* Run = (byte*)NativeMemory.Alloc(RunSize);
    static nint runStart, lastPage;

    /// <summary>A MINIDUMP_CALLBACK_ROUTINE. Its output starts with a status, which a result follows.</summary>
    [UnmanagedCallersOnly]
    public static int Callback(nint parameter, CallbackInput* input, int* output)
    {
        switch (input->Type)
        {
            case VmStart:
                output[0] = False;
                return 1;
            case VmPreRead:
                bool isRead = Read(input->Process, input->Address, input->Buffer, input->Size);
                (output[0], output[1]) = isRead ? (Ok, input->Size) : (PartialCopy, 0);
                return 1;
            default:
                return input->Type <= IncludeModule ? 1 : 0;
        }
    }

    static bool Read(nint process, nint address, byte* buffer, int size)
    {
        int offset = (int)(address & (PageSize - 1));
        if (offset + size > PageSize) return ReadProcessMemory(process, address, buffer, size, 0);
        if (IsInRun(process, address - offset))
        {
            new Span<byte>(Run + (address - runStart), size).CopyTo(new Span<byte>(buffer, size));
            return true;
        }
        if (!Pages.TryGetValue(address - offset, out byte[] page))
        {
            page = new byte[PageSize];
            fixed (byte* bytes = page)
                if (!ReadProcessMemory(process, address - offset, bytes, PageSize, 0)) return false;
            Pages[address - offset] = page;
        }
        page.AsSpan(offset, size).CopyTo(new Span<byte>(buffer, size));
        return true;
    }

    /// <summary>The writer probes every page of each range in turn, so a read that follows its neighbour reads ahead.</summary>
    static bool IsInRun(nint process, nint page)
    {
        bool followsLast = page == lastPage + PageSize;
        lastPage = page;
        if (runStart != 0 && page >= runStart && page < runStart + RunSize) return true;
        if (!followsLast || Pages.ContainsKey(page) || page % RunSize != 0) return false;
        runStart = ReadProcessMemory(process, page, Run, RunSize, 0) ? page : 0;
        return runStart != 0;
    }

    /// <summary>MINIDUMP_CALLBACK_INPUT, as it is for a read.</summary>
    [StructLayout(LayoutKind.Sequential, Pack = 4)]
    public struct CallbackInput
    {
        public int ProcessId;
        public nint Process;
        public int Type;
        public nint Address;
        public byte* Buffer;
        public int Size;
    }

    [DllImport("kernel32")]
    static extern bool ReadProcessMemory(nint process, nint address, byte* buffer, nint size, nint read);
}
