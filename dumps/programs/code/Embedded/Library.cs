using System.Runtime.CompilerServices;

/// <summary>Lives in an unoptimised assembly whose PDB is embedded.</summary>
public static class Library
{
    [MethodImpl(MethodImplOptions.NoInlining)]
    public static int Fail(int code)
    {
        if (code == 0) return 0;
        throw new InvalidOperationException(Here());
    }

    static string Here([CallerFilePath] string file = "", [CallerLineNumber] int line = 0) => $"{file}:{line}";
}
