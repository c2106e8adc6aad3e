namespace Stubs;

/// <summary>Finds the stubs whose address no API gives, by what the program knows to be in them.</summary>
static unsafe class OwnMemory
{
    /// <summary>Every place in generated code that holds these bytes.</summary>
    public static List<nint> FindCode(byte[] bytes)
    {
        var found = new List<nint>();
        foreach (string line in File.ReadAllLines("/proc/self/maps"))
        {
            if (!line.Contains("doublemapper") || !line.Contains(" r-x")) continue;
            string[] range = line.Split(' ')[0].Split('-');
            nint start = (nint)Convert.ToInt64(range[0], 16), end = (nint)Convert.ToInt64(range[1], 16);
            for (int at; (at = new Span<byte>((void*)start, (int)(end - start)).IndexOf(bytes)) >= 0; start += at + 1)
            {
                found.Add(start + at);
            }
        }
        return found;
    }

    /// <summary>The target of the first direct call in the code, which must be a `mov rax, imm64; jmp rax`.</summary>
    public static nint JumpStubCalledBy(nint code)
    {
        const int MoveSize = 10;
        var bytes = new Span<byte>((void*)code, 64);
        // The address of a type is loaded first, and any byte may be part of it.
        int afterType = bytes.IndexOf(Bytes(typeof(object).TypeHandle.Value)) + sizeof(nint);
        nint stub = Relative(code + afterType + bytes[afterType..].IndexOf((byte)0xe8) + 1);
        if (*(ushort*)stub == 0xb848 && *(ushort*)(stub + MoveSize) == 0xe0ff) return stub;
        // Older runtimes keep memory near themselves whatever they are told, and newer ones call helpers through cells.
        if (Environment.Version.Major != 10) return 0;
        throw new InvalidOperationException($"The runtime made no jump stub for {Convert.ToHexString(bytes)}.");
    }

    public static byte[] Bytes(nint value) => BitConverter.GetBytes(value);

    /// <summary>Where the 32-bit displacement at this address leads.</summary>
    public static nint Relative(nint displacement) => displacement + 4 + *(int*)displacement;

    /// <summary>Where the `jmp [rip+n]` at this address leads.</summary>
    public static nint JumpTarget(nint jump) => *(nint*)Relative(jump + 2);
}
