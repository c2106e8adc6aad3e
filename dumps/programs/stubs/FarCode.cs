using System.Reflection.Emit;
using System.Runtime.InteropServices;

namespace Stubs;

/// <summary>Makes the runtime place code over 2 GiB from its helpers, so that it needs jump stubs.</summary>
static class FarCode
{
    const int AddressSpaceLimit = 9, PrivateAnonymous = 0x22;
    const long Tebibyte = 1L << 40, Reach = 1L << 32;

    /// <summary>DOTNET_InitialExecMemoryPercent counts only in a process that starts with limited address space.</summary>
    public static void RestartWithLimit()
    {
        setrlimit(AddressSpaceLimit, [Tebibyte, Tebibyte]);
        execv(Environment.ProcessPath, [Environment.ProcessPath, typeof(FarCode).Assembly.Location, "limited", null]);
        throw new InvalidOperationException("The program could not restart.");
    }

    public static void FillGapsNear(nint address)
    {
        for (nint size = 1 << 30; size >= 1 << 16; size /= 4)
        {
            while (Math.Abs(mmap(0, size, 0, PrivateAnonymous, -1, 0) - address) < Reach) { }
        }
    }

    /// <summary>Allocates, which is a call of a helper in the runtime.</summary>
    public static DynamicMethod CallingAHelper()
    {
        var method = new DynamicMethod("Far", typeof(object), []);
        var il = method.GetILGenerator();
        il.Emit(OpCodes.Newobj, typeof(object).GetConstructor([]));
        il.Emit(OpCodes.Ret);
        return method;
    }

    [DllImport("libc")] static extern int setrlimit(int resource, long[] limits);
    [DllImport("libc")] static extern int execv(string path, string[] arguments);
    [DllImport("libc")] static extern nint mmap(nint address, nint size, int protection, int flags, int file, nint offset);
}
