using System.Runtime.InteropServices;

/// <summary>
/// Wine 8 keeps a chain of its own exception frames in the TEB. Before .NET 9 the runtime leaves a catch block without
/// telling Wine, so the next exception of that thread would follow a stale frame. This handler drops such frames first.
/// </summary>
static class StartupHook
{
    const int CommitAndReserve = 0x3000, ExecuteReadWrite = 0x40;

    /// <summary>It is machine code, because managed code cannot run while a thread is throwing.</summary>
    static readonly string[] Handler =
    [
        "488b5108",               // mov rdx,[rcx+0x8]         rdx = the context of the exception
        "65488b042500000000",     // mov rax,gs:0x0            rax = the newest frame in the chain
        "6548833c252800000000",   // cmp gs:0x28,0x0           At the first exception of a thread,
        "7509",                   // jne 0x22
        "654889042528000000",     // mov gs:0x28,rax           the chain has only its first frame. Keep it in a spare field.
        "65483b042528000000",     // cmp rax,gs:0x28
        "7424",                   // je 0x51
        "483b8298000000",         // cmp rax,[rdx+0x98]        A frame below the stack pointer is stale,
        "7209",                   // jb 0x3f
        "81780b70010000",         // cmp dword [rax+0xb],0x170 and so is one whose handler is no longer in ntdll, at 0x170000000.
        "7412",                   // je 0x51
        "65488b042528000000",     // mov rax,gs:0x28           Go back to the first frame.
        "654889042500000000",     // mov gs:0x0,rax
        "31c0",                   // xor eax,eax               EXCEPTION_CONTINUE_SEARCH
        "c3",                     // ret
    ];

    public static void Initialize()
    {
        byte[] code = Convert.FromHexString(string.Concat(Handler));
        nint memory = VirtualAlloc(0, code.Length, CommitAndReserve, ExecuteReadWrite);
        Marshal.Copy(code, 0, memory, code.Length);
        AddVectoredExceptionHandler(1, memory);
    }

    [DllImport("kernel32")]
    static extern nint VirtualAlloc(nint address, nint size, int kind, int protection);

    [DllImport("kernel32")]
    static extern nint AddVectoredExceptionHandler(int isFirst, nint handler);
}
