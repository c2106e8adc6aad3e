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
        if (!MiniDumpWriteDump(target.Handle, target.Id, file.SafeFileHandle, Convert.ToUInt32(type, 16), exception, 0, 0))
            throw new Win32Exception($"MiniDumpWriteDump failed with {Marshal.GetLastPInvokeError():x8}.");
    }

    [DllImport("dbgcore", SetLastError = true)]
    static extern bool MiniDumpWriteDump(nint process, int processId, SafeHandle file, uint type, ExceptionInformation* exception, nint streams, nint callback);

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
