using System.ComponentModel;
using System.Diagnostics;
using System.Runtime.InteropServices;

namespace DumpWriter;

/// <summary>Runs an x64 program under the debugging API.</summary>
static unsafe class Debuggee
{
    const uint DebugOnlyThisProcess = 2, UseStandardHandles = 0x100, Inheritable = 1, AllThreadAccess = 0x1f_ffff;
    const uint ExceptionEvent = 1, ExitEvent = 5, Continue = 0x1_0002, NotHandled = 0x8001_0001;
    const uint Breakpoint = 0x8000_0003, ThreadNaming = 0x406d_1388, RuntimeNotice = 0x0424_2420, CppException = 0xe06d_7363;
    const int ContextSize = 1232, ContextFlagsOffset = 0x30, ContextAll = 0x10_001f;

    /// <summary>A first chance counts only after the program's first output, so that a fixture can prepare itself.</summary>
    public static void DumpAtException(string[] commandLine, bool isFirstChance, string type, string path)
    {
        using var output = new FileStream(path + ".output", FileMode.Create, FileAccess.ReadWrite, FileShare.ReadWrite);
        using Process target = Start(commandLine, output.SafeFileHandle.DangerousGetHandle());
        DebugEvent e;
        while (true)
        {
            if (!WaitForDebugEvent(&e, -1) || e.Kind == ExitEvent) throw new InvalidOperationException($"The program ended without the exception:\n{TextOf(output)}");
            bool isException = e.Kind == ExceptionEvent && e.Code is not (Breakpoint or ThreadNaming or RuntimeNotice);
            if (isException && e.Code != CppException && (isFirstChance ? output.Length > 0 : e.IsFirstChance == 0)) break;
            ContinueDebugEvent(e.ProcessId, e.ThreadId, isException ? NotHandled : Continue);
        }

        var context = (byte*)NativeMemory.AlignedAlloc(ContextSize, 16);
        NativeMemory.Clear(context, ContextSize);
        *(int*)(context + ContextFlagsOffset) = ContextAll;
        if (!GetThreadContext(OpenThread(AllThreadAccess, false, e.ThreadId), context)) throw new Win32Exception();
        void** pointers = stackalloc void*[] { &e.Code, context };
        var exception = new ExceptionInformation { ThreadId = e.ThreadId, RecordAndContext = pointers };
        Program.Write(target, type, path, &exception);
        target.Kill();
        Console.Write(TextOf(output));
    }

    static string TextOf(FileStream output)
    {
        output.Position = 0;
        return new StreamReader(output).ReadToEnd();
    }

    static Process Start(string[] commandLine, nint output)
    {
        SetHandleInformation(output, Inheritable, Inheritable);
        var startup = new StartupInfo { Size = sizeof(StartupInfo), Flags = UseStandardHandles, Output = output, Error = output };
        char[] text = [.. string.Join(' ', commandLine), '\0'];
        ProcessInformation started;
        if (!CreateProcessW(0, text, 0, 0, true, DebugOnlyThisProcess, 0, 0, &startup, &started)) throw new Win32Exception();
        return Process.GetProcessById(started.ProcessId);
    }

    /// <summary>DEBUG_EVENT. The exception record starts at Code.</summary>
    [StructLayout(LayoutKind.Explicit, Size = 176)]
    struct DebugEvent
    {
        [FieldOffset(0)] public uint Kind;
        [FieldOffset(4)] public int ProcessId;
        [FieldOffset(8)] public int ThreadId;
        [FieldOffset(16)] public uint Code;
        [FieldOffset(168)] public int IsFirstChance;
    }

    [StructLayout(LayoutKind.Explicit, Size = 104)]
    struct StartupInfo
    {
        [FieldOffset(0)] public int Size;
        [FieldOffset(60)] public uint Flags;
        [FieldOffset(88)] public nint Output;
        [FieldOffset(96)] public nint Error;
    }

    struct ProcessInformation
    {
        public nint Process, Thread;
        public int ProcessId, ThreadId;
    }

    [DllImport("kernel32", CharSet = CharSet.Unicode, SetLastError = true)]
    static extern bool CreateProcessW(nint program, char[] commandLine, nint processSecurity, nint threadSecurity, bool inheritsHandles, uint flags, nint environment, nint folder, StartupInfo* startup, ProcessInformation* started);

    [DllImport("kernel32")]
    static extern bool SetHandleInformation(nint handle, uint mask, uint flags);

    [DllImport("kernel32")]
    static extern bool WaitForDebugEvent(DebugEvent* e, int timeout);

    [DllImport("kernel32")]
    static extern bool ContinueDebugEvent(int processId, int threadId, uint status);

    [DllImport("kernel32")]
    static extern nint OpenThread(uint access, bool isInheritable, int threadId);

    [DllImport("kernel32", SetLastError = true)]
    static extern bool GetThreadContext(nint thread, byte* context);
}
