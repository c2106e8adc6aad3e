using System.Runtime.InteropServices;

namespace DumpWriter;

/// <summary>
/// Wine lacks the queries with which dbgcore.dll lists a process's handles and finds the owner of a mutex, so it would
/// write no handles. This class answers those queries, in this process only.
/// </summary>
sealed unsafe class HandleQueries : IDisposable
{
    const int ProcessHandleCount = 20, ProcessHandleTable = 58, MutantOwnerInformation = 1, ObjectNameInformation = 1;
    const int InvalidClass = unchecked((int)0xc000_0003), HighestHandle = 0x4000, SameAccess = 2, WritablePage = 4;
    const int PeHeaderOffset = 0x3c, ImportAddressDirectory = 0xe8;

    static int targetId;
    readonly nint* import;
    readonly nint original;

    /// <summary>dbgcore.dll looks the queries up by name, so it gets another GetProcAddress.</summary>
    public HandleQueries(int processId)
    {
        targetId = processId;
        byte* image = (byte*)NativeLibrary.Load("dbgcore.dll");
        int* directory = (int*)(image + *(int*)(image + PeHeaderOffset) + ImportAddressDirectory);
        var imports = new Span<nint>(image + directory[0], directory[1] / sizeof(nint));
        nint[] originals = [.. new[] { "kernel32.dll", "kernelbase.dll" }.Select(name => NativeLibrary.GetExport(NativeLibrary.Load(name), "GetProcAddress"))];
        VirtualProtect(image + directory[0], directory[1], WritablePage, out _);
        import = (nint*)(image + directory[0]) + imports.IndexOfAny(originals);
        original = *import;
        *import = (nint)(delegate* unmanaged<nint, sbyte*, nint>)&FindExport;
    }

    /// <summary>dbgcore.dll also looks functions up while the process ends, when managed code can no longer run.</summary>
    public void Dispose() => *import = original;

    [UnmanagedCallersOnly]
    static nint FindExport(nint module, sbyte* name) => ((nuint)name > ushort.MaxValue ? new string(name) : null) switch
    {
        "NtQueryInformationProcess" => (nint)(delegate* unmanaged<nint, int, int*, int, int*, int>)&QueryProcess,
        "NtQueryMutant" => (nint)(delegate* unmanaged<nint, int, nint*, int, int*, int>)&QueryMutex,
        _ => GetProcAddress(module, name),
    };

    [UnmanagedCallersOnly]
    static int QueryProcess(nint process, int kind, int* result, int size, int* written)
    {
        if (kind == ProcessHandleTable) return InvalidClass;
        int status = NtQueryInformationProcess(process, kind, result, size, written);
        if (kind == ProcessHandleCount) *result = Enumerable.Range(1, HighestHandle / 4).Count(index => Exists(process, 4 * index));
        return status;
    }

    static bool Exists(nint process, nint handle) => DuplicateHandle(process, handle, -1, out nint copy, 0, false, SameAccess) && CloseHandle(copy);

    /// <summary>Nothing in Wine tells the owner, so a program that wants it recorded ends the mutex's name in "@" and the thread's id.</summary>
    [UnmanagedCallersOnly]
    static int QueryMutex(nint mutex, int kind, nint* result, int size, int* written)
    {
        if (kind != MutantOwnerInformation) return NtQueryMutant(mutex, kind, result, size, written);
        // A UNICODE_STRING, and then its text.
        char** name = stackalloc char*[128];
        if (NtQueryObject(mutex, ObjectNameInformation, name, 128 * sizeof(nint), null) != 0) return InvalidClass;
        if (!int.TryParse(new string(name[1]).Split('@')[^1], out int owner)) return InvalidClass;
        (result[0], result[1]) = (targetId, owner);
        if (written != null) *written = 2 * sizeof(nint);
        return 0;
    }

    [DllImport("kernel32")]
    static extern nint GetProcAddress(nint module, sbyte* name);

    [DllImport("kernel32")]
    static extern bool VirtualProtect(byte* start, nint size, int protection, out int before);

    [DllImport("kernel32")]
    static extern bool DuplicateHandle(nint from, nint handle, nint to, out nint copy, int access, bool isInheritable, int options);

    [DllImport("kernel32")]
    static extern bool CloseHandle(nint handle);

    [DllImport("ntdll")]
    static extern int NtQueryInformationProcess(nint process, int kind, int* result, int size, int* written);

    [DllImport("ntdll")]
    static extern int NtQueryMutant(nint mutex, int kind, nint* result, int size, int* written);

    [DllImport("ntdll")]
    static extern int NtQueryObject(nint handle, int kind, void* result, int size, int* written);
}
