using System.ComponentModel;
using System.Diagnostics;
using System.Runtime.InteropServices;

namespace DumpWriter;

/// <summary>
/// Takes minidumps of another program on Windows. Each type is a MINIDUMP_TYPE in hexadecimal.
///   DumpWriter running NAME (TYPE FILE)...                                dumps one moment of the process with that name
///   DumpWriter first-chance|second-chance TYPE FILE PROGRAM ARGUMENT...   dumps as procdump -e 1 and procdump -e do
/// </summary>
static unsafe class Program
{
    const uint WithFullMemory = 2;

    static void Main(string[] args)
    {
        if (args[0] == "running") DumpRunning(Process.GetProcessesByName(args[1]).Single(), args[2..]);
        else Debuggee.DumpAtException(args[3..], args[0] == "first-chance", args[1], args[2]);
    }

    static void DumpRunning(Process target, string[] requests)
    {
        // Threads that run while the memory is copied would tear the dump.
        NtSuspendProcess(target.Handle);
        foreach (string[] request in requests.Chunk(2)) Write(target, request[0], request[1], null);
        NtResumeProcess(target.Handle);
    }

    public static void Write(Process target, string type, string path, ExceptionInformation* exception)
    {
        using FileStream file = File.Create(path);
        using var queries = new HandleQueries(target.Id);
        void** callback = stackalloc void*[] { (delegate* unmanaged<nint, PageCache.CallbackInput*, int*, int>)&PageCache.Callback, null };
        uint flags = Convert.ToUInt32(type, 16);
        if (MiniDumpWriteDump(target.Handle, target.Id, file.SafeFileHandle, flags, exception, 0, (flags & WithFullMemory) == 0 ? callback : null)) return;
        int error = Marshal.GetLastPInvokeError();
        file.Dispose();
        File.Delete(path);
        throw new Win32Exception($"MiniDumpWriteDump failed with {error:x8}.");
    }

    [DllImport("dbgcore", SetLastError = true)]
    static extern bool MiniDumpWriteDump(nint process, int processId, SafeHandle file, uint type, ExceptionInformation* exception, nint streams, void** callback);

    [DllImport("ntdll")]
    static extern int NtSuspendProcess(nint process);

    [DllImport("ntdll")]
    static extern int NtResumeProcess(nint process);
}

/// <summary>MINIDUMP_EXCEPTION_INFORMATION.</summary>
[StructLayout(LayoutKind.Sequential, Pack = 4)]
unsafe struct ExceptionInformation
{
    public int ThreadId;
    public void** RecordAndContext;
    public int IsInTarget;
}
